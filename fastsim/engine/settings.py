"""The settings of a run. They are checked when they are made."""

import secrets
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack

from fastsim.base import checks, limits, options
from fastsim.base.errors import InputError
from fastsim.base.keywords import with_defaults


class RunKeywords(TypedDict, total=False):
    """The keywords that set up a run, as `simulate` explains them."""

    replications: int | None
    periods: int | None
    warmup: int | None
    seed: int | None
    confidence: float
    precision: float | None
    max_replications: int | None
    simultaneous: bool
    control_variates: bool
    float64: bool


RUN_DEFAULTS = dict.fromkeys(RunKeywords.__annotations__) | {
    "confidence": options.CONFIDENCE,
    "simultaneous": False,
    "control_variates": True,
    "float64": False,
}


@dataclass(frozen=True, init=False)
class Settings:
    """The checked keywords. `periods` and `warmup` are None while they are left to the network."""

    replications: int
    periods: int | None
    warmup: int | None
    seed: int
    confidence: float
    precision: float | None
    max_replications: int | None
    simultaneous: bool
    control_variates: bool
    float64: bool

    def __init__(self, **keywords: Unpack[RunKeywords]) -> None:
        given = with_defaults(keywords, RUN_DEFAULTS)
        usual, most = options.REPLICATIONS, limits.REPLICATIONS
        if given["precision"] is not None:
            given["precision"] = checks.share("precision", given["precision"])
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
        given["seed"] = checks.seed(_given_or(given["seed"], secrets.randbits(48)))
        given["confidence"] = checks.share("confidence", given["confidence"])
        for name in ("simultaneous", "control_variates", "float64"):
            given[name] = checks.switch(name, given[name])
        vars(self).update(given)

    def alpha(self, intervals: int) -> float:
        """The chance that one interval may miss, by Bonferroni's rule if they are simultaneous."""
        return (1 - self.confidence) / (intervals if self.simultaneous else 1)


def _given_or(value: Any, usual: int) -> Any:
    return usual if value is None else value
