"""The warnings, omissions and questions that come from reading a history."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum

from fastsim.base.errors import shown

_MOST_REASONS = 5


class Gravity(IntEnum):
    DOUBT = 0  # the figures may be wrong
    GUESS = 1  # a decision was taken for the user
    MODEL = 2  # the figures are right, but plans may suffer
    DETAIL = 3


@dataclass
class Notes:
    warnings: list[tuple[Gravity, str]] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)  # what, and why
    # By name, with the reason: what is no location, what the user must judge, and what is kept
    # in spite of a doubt.
    rejected: dict[str, str] = field(default_factory=dict)
    undecided: dict[str, str] = field(default_factory=dict)
    suspects: dict[str, str] = field(default_factory=dict)

    def warn(self, gravity: Gravity, *texts: str) -> None:
        self.warnings += [(gravity, text) for text in texts]

    def leave_out_rows(self, count: int, kind: str) -> None:
        if count:
            self.left_out.append((f"{count:,} row(s)", kind))
            self.warn(Gravity.DETAIL, f"{count:,} row(s) of {kind} were left out")

    def tell_guesses(self, unsettled: Iterable[str]) -> None:
        """Add one warning for all rejected names, and one for the suspects in `unsettled`."""
        self.left_out += [(repr(name), reason) for name, reason in self.rejected.items()]
        if self.rejected:
            told = with_reasons(self.rejected, "{} ({})")
            self.warn(Gravity.GUESS, f"left out {told}; --keep NAME keeps a real location")
        if suspects := {name: self.suspects[name] for name in unsettled if name in self.suspects}:
            told = with_reasons(suspects, "{} may be {}")
            self.warn(Gravity.DOUBT, f"{told}: kept as a location, unless you give --exclude NAME")

    def copy(self) -> "Notes":
        return Notes(**{name: value.copy() for name, value in vars(self).items()})

    def gravest_first(self) -> tuple[str, ...]:
        return tuple(text for _, text in sorted(self.warnings, key=lambda warning: warning[0]))


def with_reasons(reasons: dict[str, str], form: str) -> str:
    told = [form.format(shown(name), reason) for name, reason in reasons.items()]
    rest = len(told) - _MOST_REASONS
    return ", ".join(told[:_MOST_REASONS]) + (f" and {rest} more" if rest > 0 else "")
