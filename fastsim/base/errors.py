"""What fastsim raises and warns of."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from fastsim.base.wording import for_the_reader


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""

    def __str__(self) -> str:
        return for_the_reader(super().__str__())


class MissingExtra(InputError, ImportError):
    """An optional library is not installed."""


class PlanningError(InputError):
    """The method has no valid plan for this network."""


class RuleError(InputError):
    """A user's rule does not compile, or has failed in a run."""


class ResourceError(InputError):
    """The machine or the cluster cannot do work that is valid in itself."""


class FastsimWarning(UserWarning):
    """There is a result, but it should be read with care."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any input error."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error.args[0]}") from None


def warn(notes: Iterable[str]) -> None:
    """Emit notes as warnings, on the line that called the public function."""
    for note in notes:
        warnings.warn(for_the_reader(note), FastsimWarning, stacklevel=3)


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, quoted, and a count of the rest."""
    texts = [shown(str(item)) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(name: object, names: Sequence[str]) -> str | None:
    """The one of a user's own names that `name` may be a slip for."""
    folded = {known.casefold(): known for known in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return folded[close[0]] if close else None


def suggestion(word: object, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
