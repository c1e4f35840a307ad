"""`replay`."""

from typing import Any

from fastsim.base import checks
from fastsim.base.errors import warn
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.histories.roles import Layout
from fastsim.histories.trace import read_trace
from fastsim.model.network import Network
from fastsim.model.policy import Policy, match
from fastsim.runs.result import Result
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
    layout = Layout(
        period=period_column,
        location=location_column,
        quantity=quantity_column,
        item=item_column,
        chosen_item=None if item is None else str(item),
        locations=network.names,
        date_order=date_order,
    )
    trace, notes = read_trace(demand, Dialect(sheet, encoding, decimal), layout)
    warmup = checks.whole("warmup", warmup, 0, trace.shape[1] - 1)
    settings = Settings(
        replications=1,
        periods=trace.shape[1] - warmup,
        warmup=warmup,
        seed=seed,
        control_variates=False,
    )
    with open_workers(1, None, None) as workers:
        simulator = Simulator(network, workers, trace)
        (outcome,) = simulator.run([policy], settings, label="replaying", keep=True)
    result = Result(network, policy, (*notes, *outcome.warnings), outcome, trace)
    warn(result.warnings)
    return result
