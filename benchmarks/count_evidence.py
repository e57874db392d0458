"""The evidence of the true count of bodies and of one more, against a long independent run.

    python benchmarks/count_evidence.py [--seeds N ...] [--steps N]

That run shares only the forward model and the stated priors with bayesgrav. Reversible-jump chains
(Green 1995) add and remove one body, so the time that they spend with it is the ratio of the two
evidences. Importance sampling about their draws gives the evidence of the true count. The noise's
sd is integrated out in closed form.
"""

import argparse
from math import lgamma

import numpy as np
from counting import scene
from scipy import stats
from scipy.special import logsumexp, ndtr

import bayesgrav as bg
from bayesgrav.problem.compiled_forward import CompiledForward
from bayesgrav.solvers.fit import Fit

CHAINS, WEIGHED = 120, 200_000
FAVOUR = 2.0  # log prior odds on one body more, so that the chains have time to explore that count
MODEL = {"body": "spheroids", "trend": "none", "noise": "gaussian", "method": "map,bayes"}


class Model:
    """A body is a row of standard normal deviates, which its priors' quantiles turn into values."""

    def __init__(self, survey: bg.Survey) -> None:
        self.one = bg.Problem(survey, "spheroids")
        self.machine, self.data = CompiledForward.of(self.one), self.one.survey.g
        self.size, sigma, count = len(self.one.slots), self.one.priors["sigma"], len(survey)
        self.constant = lgamma(count / 2) - count / 2 * np.log(np.pi)
        self.constant -= np.log(2 * np.log(sigma.high / sigma.low))
        self.deviates = np.linspace(-6, 6, 24_001)
        self.fractions = [prior.fraction_at(ndtr(self.deviates)) for prior in self.one.slots]

    def anomalies(self, bodies: np.ndarray) -> np.ndarray:
        rows = bodies.reshape(-1, self.size)
        pairs = zip(rows.T, self.fractions, strict=True)
        fractions = np.transpose([np.interp(row, self.deviates, own) for row, own in pairs])
        curves = self.machine.anomalies(self.one.box.value(np, fractions), self.one.stations)
        return curves.reshape(*bodies.shape[:-1], -1)

    def log_likelihood(self, total: np.ndarray) -> np.ndarray:
        return self.constant - len(self.data) / 2 * np.log(np.sum((self.data - total) ** 2, -1))

    def bodies_of(self, best: Fit) -> np.ndarray:
        rows = best.problem.fractions(best.values).reshape(-1, self.size).clip(0.01, 0.99)
        pairs = zip(rows.T, self.fractions, strict=True)
        return np.transpose([np.interp(row, own, self.deviates) for row, own in pairs])


def jumping(model: Model, start: np.ndarray, steps: int, rng: np.random.Generator) -> tuple:
    """Each chain's share of time with one body more, and draws without it. A fifth is burnt."""
    count, every = len(start), np.arange(CHAINS)
    bodies = np.tile(np.vstack([start, start[:1]]), (CHAINS, 1, 1))
    bodies += 1e-3 * rng.normal(size=bodies.shape)
    curves, has_more = model.anomalies(bodies), np.zeros(CHAINS, bool)
    curves[:, -1] = 0
    now, time, draws = model.log_likelihood(curves.sum(axis=1)), np.zeros(CHAINS), []

    def try_out(slots: list[int], trial: np.ndarray, gain: np.ndarray, present: np.ndarray):
        new = model.anomalies(trial) * present[..., None]
        found = model.log_likelihood((curves.sum(1) - curves[:, slots].sum(1)) + new.sum(1))
        taken = np.flatnonzero(-rng.exponential(size=CHAINS) < found - now + gain)
        at = np.ix_(taken, slots)
        bodies[at], curves[at], now[taken] = trial[taken], new[taken], found[taken]
        return taken

    for step in range(steps):
        if step < steps // 5:  # steps are differences between these states, and so symmetric
            library = bodies.copy()
        for slots in ([step % count], [count], [rng.integers(count), count]):
            apart = np.subtract(*library[rng.integers(CHAINS, size=(2, CHAINS))][:, :, slots])
            scale = 10 ** rng.uniform(-1.2, 0, (CHAINS, len(slots), 1))
            trial = bodies[:, slots] + scale * (apart + 1e-3 * rng.normal(size=apart.shape))
            if len(slots) == 2:  # the one takes over some of the other's mass
                trial[..., 0] = bodies[:, slots, 0] + apart[:, :1, 0] * [1, -1]
            present = has_more[:, None] | (np.array(slots) < count)
            trial = np.where(present[..., None], trial, bodies[:, slots])  # or it would run away
            gain = 0.5 * np.sum(bodies[:, slots] ** 2 - trial**2, (1, 2))
            moved = bodies.copy()
            moved[:, slots] = trial
            keeps_order = (_order(moved, has_more, start) == np.arange(count + 1)).all(axis=1)
            try_out(slots, trial, np.where(keeps_order, gain, -np.inf), present)
        # Labels are exchangeable, so any body may take the last place, and be the one removed.
        other = np.where(has_more, rng.integers(count + 1, size=CHAINS), count)
        for array in (bodies, curves):
            array[every, other], array[:, -1] = array[:, -1].copy(), array[every, other]
        born, favour = rng.normal(size=(CHAINS, 1, model.size)), np.where(has_more, -1, 1) * FAVOUR
        has_more[try_out([count], born, favour, ~has_more[:, None])] ^= True
        order = every[:, None], _order(bodies, has_more, start)
        bodies[:], curves[:] = bodies[order], curves[order]
        if step >= steps // 5:
            time += has_more
            draws += [bodies[~has_more, :count]] if step % 40 == 0 else []
    return time / (steps - steps // 5), np.concatenate(draws)


def _order(bodies: np.ndarray, has_more: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The body nearest to each known one, and then the other. Each slot has steps that suit it."""
    distance = np.sum((bodies[:, None, :, :3] - start[:, None, :3]) ** 2, axis=3)
    distance[~has_more, :, -1] = np.inf
    order = []
    for slot in range(len(start)):
        order.append(distance[:, slot].argmin(axis=1))
        distance[np.arange(CHAINS), :, order[-1]] = np.inf
    return np.transpose([*order, sum(range(len(start) + 1)) - sum(order)])


def weighing(model: Model, draws: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """The log evidence of as many separate bodies as the draws hold, and its error."""
    flat = draws.reshape(len(draws), -1)
    proposal, logs = stats.multivariate_t(flat.mean(axis=0), np.cov(flat.T), df=6, seed=rng), []
    for _ in range(WEIGHED // 10_000):
        points = proposal.rvs(10_000)
        total = model.anomalies(points.reshape(-1, *draws.shape[1:])).sum(axis=1)
        prior = stats.norm.logpdf(points).sum(axis=1)
        logs.append(model.log_likelihood(total) + prior - proposal.logpdf(points))
    mean = logsumexp(logs) - np.log(WEIGHED)
    error = np.exp(np.array(logs) - mean).std() / WEIGHED**0.5
    return float(mean + lgamma(draws.shape[1] + 1)), float(error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="*", type=int, default=[0, 1])
    parser.add_argument("--steps", type=int, default=16_000)
    given, rng = parser.parse_args(), np.random.default_rng(0)
    for survey, count in (scene(1), scene(2)):
        model = Model(survey)
        start = model.bodies_of(bg.fit(bg.Problem(survey, "spheroids", count=count)))
        shares, draws = jumping(model, start, given.steps, rng)
        true, error = weighing(model, draws, rng)
        share = shares.mean()
        more = true + np.log(share / (1 - share)) - FAVOUR
        more_error = np.hypot(error, stats.sem(shares) / (share * (1 - share)))
        print(f"{count} bodies: {true:.2f} ± {error:.2f}; one more: {more:.2f} ± {more_error:.2f}")
        for seed in given.seeds:
            fits = bg.invert(survey, seed=seed, **MODEL).summary["fits"]
            ours = (fits[f"spheroids-{n}"]["log_evidence"] for n in (count, count + 1))
            print(f"  ours, seed {seed}: " + "; ".join(f"{log:.2f}" for log in ours), flush=True)


if __name__ == "__main__":
    main()
