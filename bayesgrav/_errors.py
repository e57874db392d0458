"""The one exception that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the mend."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one."""
    by_folded = {choice.casefold(): choice for choice in valid}
    choices = list(by_folded.values())
    nearest = get_close_matches(name, choices, n=1, cutoff=0.8) or [
        by_folded[match] for match in get_close_matches(name.casefold(), by_folded, 1, 0.3)
    ]
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices)}.")
