"""The settings of a run. They are checked when they are made."""

import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack, cast

from fastsim.base import checks, limits, options
from fastsim.base.errors import InputError, shown
from fastsim.base.keywords import with_defaults
from fastsim.engine.measures import FURTHER_MEASURES, NAMES, check_measures

Precision = float | Mapping[str, float | str]


class RunKeywords(TypedDict, total=False):
    """The keywords that set up a run, as `simulate` explains them."""

    replications: int | None
    periods: int | None
    warmup: int | None
    seed: int | None
    confidence: float
    precision: Precision | None
    max_replications: int | None
    simultaneous: bool
    control_variates: bool
    float64: bool
    measures: Sequence[str]


RUN_DEFAULTS = dict.fromkeys(RunKeywords.__annotations__) | {
    "confidence": options.CONFIDENCE,
    "simultaneous": False,
    "control_variates": True,
    "float64": False,
    "measures": (),
}


@dataclass(frozen=True, init=False)
class Settings:
    """The checked keywords. `periods` and `warmup` are None while they are left to the network."""

    replications: int
    periods: int | None
    warmup: int | None
    seed: int
    confidence: float
    precision: Precision | None
    max_replications: int | None
    simultaneous: bool
    control_variates: bool
    float64: bool
    measures: Sequence[str]

    def __init__(self, **keywords: Unpack[RunKeywords]) -> None:
        given = with_defaults(keywords, RUN_DEFAULTS)
        usual, most = options.REPLICATIONS, limits.REPLICATIONS
        given["measures"] = check_measures(_given_or(given["measures"], ()))
        if given["precision"] is not None:
            given["precision"] = _check_precision(given["precision"], given["measures"])
            cap = _given_or(given["max_replications"], options.MAX_REPLICATIONS)
            most = given["max_replications"] = checks.whole("max_replications", cap, 2, most)
            usual = min(options.FIRST_ROUND, most)
        elif given["max_replications"] is not None:
            raise InputError("max_replications goes only with precision")
        count = _given_or(given["replications"], usual)
        given["replications"] = checks.whole("replications", count, 1, most)
        for name, fewest in (("periods", 1), ("warmup", 0)):
            if given[name] is not None:
                given[name] = checks.whole(name, given[name], fewest, limits.PERIODS)
        # Below 2⁵³, so that every JSON reader keeps it exact.
        given["seed"] = (
            secrets.randbits(48) if given["seed"] is None else checks.seed(given["seed"])
        )
        given["confidence"] = checks.share("confidence", given["confidence"])
        for name in ("simultaneous", "control_variates", "float64"):
            given[name] = checks.switch(name, given[name])
        vars(self).update(given)

    def used_with(self, **chosen: Any) -> "Settings":
        """These settings, with what a run has chosen for itself. That needs no check."""
        used = object.__new__(Settings)
        vars(used).update(vars(self), **chosen)
        return used

    @property
    def half_widths(self) -> dict[str, float | str]:
        """What `precision` asks of each measure. Text such as "0.1%" is relative."""
        if isinstance(self.precision, Mapping):
            return {**self.precision}
        return {"fill_rate": self.precision} if self.precision else {}

    @property
    def fill_rate_precision(self) -> float | None:
        return cast(float | None, self.half_widths.get("fill_rate"))

    def alpha(self, intervals: int) -> float:
        """The chance that one interval may miss, by Bonferroni's rule if they are simultaneous."""
        return (1 - self.confidence) / (intervals if self.simultaneous else 1)


def _check_precision(value: Any, further: Sequence[str]) -> Precision:
    if not isinstance(value, Mapping):
        return checks.share("precision", value)
    if not value:
        raise InputError("precision names no measure")
    for name in (m.name for m in FURTHER_MEASURES if m.name in value and m.name not in further):
        raise InputError(f"a precision of {name} needs that measure too; add it with --measure")
    checks.keys(dict(value), (), (*NAMES, *further))
    return {name: _half_width(name, width) for name, width in value.items()}


def _half_width(measure: str, value: Any) -> float | str:
    name = f"the precision of {measure}"
    if measure == "fill_rate":
        return checks.share(name, value)
    with suppress(ValueError, AttributeError):
        if value.endswith("%") and 0 < float(value[:-1]) < 100:
            return f"{float(value[:-1]):g}%"
    if isinstance(value, str) or not checks.number(name, value) > 0:
        raise InputError(f'{name} must be a number above 0, or such as "0.1%", not {shown(value)}')
    return float(value)


def _given_or(value: Any, usual: Any) -> Any:
    return usual if value is None else value
