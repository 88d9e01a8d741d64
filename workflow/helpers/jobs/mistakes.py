"""Telling users what is wrong with what they supplied."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in what the user supplied. Its message is all that they need to see."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"the choices are {', '.join(choices)}"


def refuse(source: str, found: list[str], shown: int = 20) -> None:
    if found:
        more = [f"and {len(found) - shown} more"] * (len(found) > shown)
        raise InputError("\n  ".join([f"{source} has mistakes:", *found[:shown], *more]))
