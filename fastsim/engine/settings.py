"""The settings of a run. They are checked when they are made."""

import secrets
from dataclasses import dataclass, fields
from typing import Any

from fastsim.base import checks, limits, options
from fastsim.base.errors import InputError


@dataclass(frozen=True, init=False)
class Settings:
    """`periods` and `warmup` are None while they are left to the network."""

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

    def __init__(
        self,
        *,
        replications: Any = None,
        periods: Any = None,
        warmup: Any = None,
        seed: Any = None,
        confidence: Any = options.CONFIDENCE,
        precision: Any = None,
        max_replications: Any = None,
        simultaneous: Any = False,
        control_variates: Any = True,
        float64: Any = False,
    ) -> None:
        if precision is None:
            if max_replications is not None:
                raise InputError("max_replications goes only with precision")
            usual = options.REPLICATIONS
        else:
            precision = checks.share("precision", precision)
            cap = options.MAX_REPLICATIONS if max_replications is None else max_replications
            max_replications = checks.whole("max_replications", cap, 2, limits.REPLICATIONS)
            usual = min(options.FIRST_ROUND, max_replications)
        count = usual if replications is None else replications
        most = max_replications or limits.REPLICATIONS
        longest = limits.PERIODS
        vars(self).update(
            replications=checks.whole("replications", count, 1, most),
            periods=None if periods is None else checks.whole("periods", periods, 1, longest),
            warmup=None if warmup is None else checks.whole("warmup", warmup, 0, longest),
            # Below 2⁵³, so that every JSON reader keeps it exact.
            seed=secrets.randbits(48) if seed is None else checks.seed(seed),
            confidence=checks.share("confidence", confidence),
            precision=precision,
            max_replications=max_replications,
            simultaneous=checks.switch("simultaneous", simultaneous),
            control_variates=checks.switch("control_variates", control_variates),
            float64=checks.switch("float64", float64),
        )

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "Settings":
        """From those of a function's arguments that are settings, by name."""
        return cls(**{key: arguments[key] for key in KEYS if key in arguments})

    def alpha(self, intervals: int) -> float:
        """The chance that one interval may miss, by Bonferroni's rule if they are simultaneous."""
        return (1 - self.confidence) / (intervals if self.simultaneous else 1)


KEYS = tuple(field.name for field in fields(Settings))
