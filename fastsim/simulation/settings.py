"""The checked settings of a run."""

import secrets
from dataclasses import dataclass, replace
from typing import Any

from fastsim import checks, limits, options
from fastsim.engine.estimates import Estimates
from fastsim.engine.warmup import default_warmup, whole_cycles
from fastsim.errors import InputError
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.version import VERSION

KEYS = (
    "replications",
    "periods",
    "warmup",
    "seed",
    "confidence",
    "precision",
    "max_replications",
    "simultaneous",
    "control_variates",
)


@dataclass(frozen=True)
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

    def alpha(self, intervals: int) -> float:
        """The chance that one interval may miss, by Bonferroni's rule if they are simultaneous."""
        return (1 - self.confidence) / (intervals if self.simultaneous else 1)

    def lengths(self, network: Network, *policies: Policy) -> tuple[int, int]:
        """The warm-up, and the counted periods."""
        warmup = default_warmup(network, *policies) if self.warmup is None else self.warmup
        return warmup, self.periods or whole_cycles(network, options.PERIODS)

    def as_run(self, replications: int, warmup: int, periods: int) -> "Settings":
        return replace(self, replications=replications, warmup=warmup, periods=periods)

    def to_dict(self, found: Estimates) -> dict[str, Any]:
        controlled = bool(found.controlled.any())
        return {"version": VERSION, **vars(self), "control_variates": controlled}


def check_settings(
    replications: Any = None,
    periods: Any = None,
    warmup: Any = None,
    seed: Any = None,
    confidence: Any = options.CONFIDENCE,
    precision: Any = None,
    max_replications: Any = None,
    simultaneous: Any = False,
    control_variates: Any = True,
) -> Settings:
    if precision is None:
        if max_replications is not None:
            raise InputError("max_replications goes only with precision")
        usual = options.REPLICATIONS
    else:
        precision = checks.share("precision", precision)
        cap = options.MAX_REPLICATIONS if max_replications is None else max_replications
        max_replications = checks.whole("max_replications", cap, 2, limits.REPLICATIONS)
        usual = min(options.FIRST_ROUND, max_replications)
    replications = usual if replications is None else replications
    return Settings(
        checks.whole("replications", replications, 1, max_replications or limits.REPLICATIONS),
        None if periods is None else checks.whole("periods", periods, 1, limits.PERIODS),
        None if warmup is None else checks.whole("warmup", warmup, 0, limits.PERIODS),
        # Below 2⁵³, so that every JSON reader keeps it exact.
        secrets.randbits(48) if seed is None else checks.seed(seed),
        checks.share("confidence", confidence),
        precision,
        max_replications,
        checks.switch("simultaneous", simultaneous),
        checks.switch("control_variates", control_variates),
    )
