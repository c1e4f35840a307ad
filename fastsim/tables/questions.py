"""Errors that ask the user to settle what a table leaves open, and name the flags that do."""

from collections.abc import Iterable

from fastsim.base.errors import InputError, listed
from fastsim.base.wording import quoted

_MOST_ANSWERS = 8


def flag(name: str, value: str) -> str:
    """Return a command-line option with its value, quoted for a shell."""
    return f"--{name} {quoted(value)}"


def question(doubt: str, answers: Iterable[str]) -> InputError:
    return InputError(f"{doubt}; settle it with {' or '.join([*answers][:_MOST_ANSWERS])}")


def which_column(role: str, headers: list[str], *others: str) -> InputError:
    answers = [flag(f"{role}-column", header) for header in headers[: _MOST_ANSWERS - len(others)]]
    return question(f"{listed(headers, 6)} could each be the {role}", [*answers, *others])
