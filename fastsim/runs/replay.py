"""`replay`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from fastsim.base import checks, options
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, warn
from fastsim.base.keywords import spelt_out, with_defaults
from fastsim.engine.paths import Paths, are_paths, one_path
from fastsim.engine.settings import RunKeywords, Settings
from fastsim.engine.simulator import Simulator
from fastsim.histories.choices import SALES_DEFAULTS, SalesKeywords, choices_among
from fastsim.histories.trace import read_trace
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.model.profiles import without_wrapping
from fastsim.runs.result import Result
from fastsim.workers.choice import open_workers
from fastsim.workers.control import Control, Inline, Workers

_MOST_KEPT = 100_000  # replications of a stockpoint, for `Result.replications`


@spelt_out(SALES_DEFAULTS)
def replay(
    network: Network,
    policy: Policy,
    demand: Any,
    *,
    warmup: int = 0,
    seed: int = 0,
    measures: Sequence[str] = (),
    confidence: float = options.CONFIDENCE,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **keywords: Unpack[SalesKeywords],
) -> Result:
    """The service that a policy gives on one path of demand, or with intervals on many.

    `demand` is a table, read as `fit` reads one, or an array with a row for each period and a
    column for each stockpoint. A gap or a repeat is an error unless `missing`, `repeated` or `per`
    says what to do with it. `seed` matters only for random lead times, and for ties of packs.
    With profiles and a `first_date`, the table's dates say where in them it starts.

    Many paths are an array of (replication, period, stockpoint), which may be mapped from disk, or
    the name of a .npy file with one. The other keywords are those of `simulate`.
    """
    policy, notes = match_with_notes(policy, network)
    given = with_defaults(keywords, SALES_DEFAULTS)
    if are_paths(demand):
        if stated := [key for key, value in given.items() if value is not None]:
            raise InputError(f"{stated[0]} goes only with a table of demand, and not with paths")
        paths, first = Paths(demand, network.names), 0
    else:
        given["locations"] = [point.name for point in network.stockpoints if point.mean]
        trace, first, read = read_trace(demand, network, *choices_among(given))
        paths, notes = one_path(network, trace), (*notes, *read)
    settings = on_paths(paths, warmup=warmup, seed=seed, measures=measures, confidence=confidence)
    with open_workers(threads, scheduler, progress) as workers:
        played = _play(
            without_wrapping(network, first, paths.length), policy, paths, settings, workers
        )
    result = replace(played, warnings=(*notes, *played.warnings))
    warn(result.warnings)
    return result


def on_paths(paths: Paths, **keywords: Unpack[RunKeywords]) -> Settings:
    """The settings of a run on given paths. By default all are used whole, with no warm-up."""
    asked = Settings(**keywords)
    warmup = checks.whole("warmup", asked.warmup or 0, 0, paths.length - 1)
    most = paths.length - warmup
    count = paths.count if keywords.get("replications") is None else asked.replications
    keywords["replications"] = checks.whole("replications", count, 1, paths.count)
    keywords["periods"] = checks.whole("periods", asked.periods or most, 1, most)
    keywords["warmup"] = warmup
    return Settings(**keywords)


def play(network: Network, policy: Policy, trace: Floats, *, warmup: int, seed: int) -> Result:
    """Run a matched policy on a `trace` of demand, which is (stockpoint, period)."""
    paths = one_path(network, trace)
    return _play(
        network, policy, paths, on_paths(paths, warmup=warmup, seed=seed), Inline(Control())
    )


def _play(
    network: Network, policy: Policy, paths: Paths, settings: Settings, workers: Workers
) -> Result:
    keep = paths.count * len(network) <= _MOST_KEPT
    (outcome,) = Simulator(network, workers, paths).run(
        [policy], settings, label="replaying", keep=keep
    )
    return Result(network, policy, outcome.warnings, outcome, paths)
