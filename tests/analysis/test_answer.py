"""No sentence claims more than the draws do."""

from pathlib import Path

import pytest

import bayesgrav as bg

LOW_WITHOUT_FLANKS = Path(__file__).with_name("low_called_excess.csv")


def test_a_sign_is_not_claimed_when_the_amplitude_spans_zero(seed):
    options = {"body": "sphere,horizontal-cylinder,vertical-cylinder", "method": "map,bayes"}
    options |= {"sampler": {"name": "tempering", "retries": 0}}  # each sign is a mode of its own
    summary = bg.invert(LOW_WITHOUT_FLANKS, ranges={"z": (100, 430)}, seed=seed, **options).summary
    k, said = summary["fits"][summary["selected"]]["bayes"]["parameters"]["k"], summary["answer"]
    assert k["low"] < 0 < k["high"]
    assert not any("mass excess" in sentence or "mass deficit" in sentence for sentence in said)
    assert any("denser or lighter" in sentence for sentence in said)


@pytest.mark.parametrize(("sign", "word"), [(1, "excess"), (-1, "deficit")])
def test_a_clear_sign_is_stated(ball, sign, word, seed):
    study = bg.invert(
        bg.Survey(x=ball.x, g=sign * ball.g), body="sphere", method="bayes", seed=seed
    )
    assert f"It is a mass {word}." in study.summary["answer"]
