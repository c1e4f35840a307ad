"""`replay`."""

from dataclasses import replace
from typing import Any

from fastsim import checks
from fastsim.engine.estimates import estimate
from fastsim.engine.job import Job, Variant
from fastsim.engine.packing import pack_network, pack_policy
from fastsim.engine.sample import Sample
from fastsim.errors import warn
from fastsim.files.trace import read_trace
from fastsim.fitting.roles import Layout
from fastsim.model.network import Network
from fastsim.model.policy import Policy, match
from fastsim.planning.exposure import Exposure
from fastsim.planning.prediction import predicted
from fastsim.simulation.result import Result
from fastsim.simulation.settings import check_settings
from fastsim.tables.reader import Dialect
from fastsim.workers.choice import open_workers


def replay(
    network: Network,
    policy: Policy,
    demand: Any,
    *,
    warmup: int = 0,
    seed: int = 0,
    item: str | int | None = None,
    period_column: str | None = None,
    location_column: str | None = None,
    quantity_column: str | None = None,
    item_column: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Result:
    """The service that a policy gives on one path of demand. There are no intervals.

    `demand` is a table, read as `fit` reads one, or an array with a row for each period and a
    column for each stockpoint. `seed` matters only where lead times are random.
    """
    policy = match(policy, network)
    layout = Layout(period_column, location_column, quantity_column, item_column)
    chosen = None if item is None else str(item)
    layout = replace(layout, chosen_item=chosen, locations=network.names, date_order=date_order)
    trace, notes = read_trace(demand, Dialect(sheet, encoding, decimal), layout)
    warmup = checks.whole("warmup", warmup, 0, trace.shape[1] - 1)
    settings = check_settings(1, trace.shape[1] - warmup, warmup, seed, control_variates=False)

    packed = pack_network(network, trace)
    variant = Variant(pack_policy(packed, policy), warmup)
    job = Job(packed, (variant,), settings.seed, trace.shape[1] - warmup, keep=True)
    with open_workers(1, None, None) as workers:
        sample = Sample(job, workers, "replaying").grow_to(1)
    warn(notes)
    return Result(
        network,
        policy,
        tuple(notes),
        settings,
        estimate(job, sample.tally, settings.alpha(1), controls=False)[0, 0],
        predicted(Exposure(network), policy),
        sample.kept()[0, 0],
        job.allocations,
        trace,
    )
