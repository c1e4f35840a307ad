"""`replay`."""

from collections.abc import Iterable
from typing import Any

from fastsim.base import checks
from fastsim.base.errors import warn
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.histories.choices import Layout, Selection, name_list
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
    layout: str | None = None,
    year_column: str | None = None,
    per: str | None = None,
    start: Any = None,
    end: Any = None,
    exclude: Iterable[str | int] | None = None,
    missing: str | None = None,
    repeated: str | None = None,
) -> Result:
    """The service that a policy gives on one path of demand. There are no intervals.

    `demand` is a table, read as `fit` reads one, or an array with a row for each period and a
    column for each stockpoint. A gap or a repeat is an error unless `missing`, `repeated` or `per`
    says what to do with it. `seed` matters only where lead times are random.
    """
    policy = match(policy, network)
    selection = Selection(
        item=None if item is None else str(item),
        locations=tuple(network.names),
        exclude=name_list("exclude", exclude),
        per=per,
        start=start,
        end=end,
        missing=missing,
        repeated=repeated,
    )
    columns = Layout(
        shape=layout,
        period=period_column,
        year=year_column,
        location=location_column,
        quantity=quantity_column,
        item=item_column,
        date_order=date_order,
        adds_repeats=selection.repeated == "sum",
        known_item=selection.item,
        known_locations=selection.locations,
    )
    trace, notes = read_trace(demand, Dialect(sheet, encoding, decimal), columns, selection)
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
