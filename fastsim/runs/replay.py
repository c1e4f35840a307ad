"""`replay`."""

from dataclasses import replace
from typing import Any, Unpack

from fastsim.base import checks
from fastsim.base.arrays import Floats
from fastsim.base.errors import warn
from fastsim.base.keywords import spelt_out, with_defaults
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.histories.choices import SALES_DEFAULTS, SalesKeywords, choices_among
from fastsim.histories.trace import read_trace
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.model.profiles import without_wrapping
from fastsim.runs.result import Result
from fastsim.workers.choice import open_workers


@spelt_out(SALES_DEFAULTS)
def replay(
    network: Network,
    policy: Policy,
    demand: Any,
    *,
    warmup: int = 0,
    seed: int = 0,
    **keywords: Unpack[SalesKeywords],
) -> Result:
    """The service that a policy gives on one path of demand. There are no intervals.

    `demand` is a table, read as `fit` reads one, or an array with a row for each period and a
    column for each stockpoint. A gap or a repeat is an error unless `missing`, `repeated` or `per`
    says what to do with it. `seed` matters only for random lead times, and for ties of packs.
    With profiles and a `first_date`, the table's dates say where in them it starts.
    """
    policy, doubts = match_with_notes(policy, network)
    given = with_defaults(keywords, SALES_DEFAULTS) | {"locations": network.names}
    trace, first, notes = read_trace(demand, network, *choices_among(given))
    played = play(
        without_wrapping(network, first, trace.shape[1]), policy, trace, warmup=warmup, seed=seed
    )
    result = replace(played, warnings=(*doubts, *notes, *played.warnings))
    warn(result.warnings)
    return result


def play(network: Network, policy: Policy, trace: Floats, *, warmup: int, seed: int) -> Result:
    """Run a matched policy on a `trace` of demand, which is (stockpoint, period)."""
    warmup = checks.whole("warmup", warmup, 0, trace.shape[1] - 1)
    settings = Settings(
        replications=1,
        periods=trace.shape[1] - warmup,
        warmup=warmup,
        seed=seed,
        control_variates=False,
    )
    with open_workers(threads=1) as workers:
        simulator = Simulator(network, workers, trace)
        (outcome,) = simulator.run([policy], settings, label="replaying", keep=True)
    return Result(network, policy, outcome.warnings, outcome, trace)
