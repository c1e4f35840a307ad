"""Taking a block of replications from a `State` into the workspace, and out again."""

from .compiler import inner
from .history import start_history
from .layout import DEPOT, NET_STOCK, Network, Policy, Rules, Run, State, Workspace
from .memory import add_to, clear, copy, like, load, store, tune_for_lanes
from .streams import DEMAND, LEAD_TIME, OCCURRENCE, start_stream
from .transit import load_due, periods_ahead, store_due


@inner
def start_streams(
    network: Network, run: Run, start: State, block: int, work: Workspace, replication: int
) -> None:
    """Go on with the random streams of `start`, or seed new ones if it has none."""
    tune_for_lanes()
    if len(start.streams):
        copy(work.streams, start.streams[block])
        copy(work.history_cursor, start.history_cursor[block])
        return
    start_history(work)
    clear(work.streams)  # or a state would hand the unused ones over as it found them
    for node, location in enumerate(network.locations):
        central = location.supplier < 0
        for purpose, used in (
            (DEMAND, central or location.kind != DEPOT),
            (
                OCCURRENCE,
                central or location.zero_probability > 0.0 or location.rounds_at_random > 0,
            ),
            (LEAD_TIME, location.lead_time < 0),
        ):
            if used:
                start_stream(work.streams, purpose, node, run.seed, replication, location.number)


@inner
def enter_state(
    network: Network, policy: Policy, start: State, block: int, work: Workspace
) -> None:
    """Set stocks, gaps, forecasts and the goods under way to those of one block of `start`."""
    clear(work.shipments)
    clear(work.transit)
    clear(work.deviation)
    clear(work.total_gap)
    for node, location in enumerate(network.locations):
        work.first_sending[node, 0] = start.first_sending[node]
        gap = like(work.gap, load(start.gap, (block, node)))
        store(work.gap, node, gap)
        if location.supplier >= 0:
            add_to(work.total_gap, location.supplier, gap)
        for rung in range(policy.offsets.shape[1]):
            net_stock = load(start.net_stock, (block, node)) + policy.offsets[node, rung]
            store(work.backlog, (node, rung), 0.0 - net_stock)
        if len(work.forecasts):
            store(work.forecasts, node, load(start.forecasts, (block, node)))
        store(work.last_due, node, load(start.last_due, (block, node)))
        for ahead in range(min(start.due.shape[1], periods_ahead(location))):
            store_due(work, location, start.period, ahead, load(start.due, (block, ahead, node)))


@inner
def leave_state(network: Network, work: Workspace, end: State, block: int) -> None:
    """Fill one block of `end` from the workspace, which has run up to `end.period`."""
    copy(end.streams[block], work.streams)
    copy(end.history_cursor[block], work.history_cursor)
    copy(end.last_due[block], work.last_due)
    for node, location in enumerate(network.locations):
        store(end.gap, (block, node), load(work.gap, node))
        if len(work.forecasts):
            store(end.forecasts, (block, node), load(work.forecasts, node))
        store(end.net_stock, (block, node), 0.0 - load(work.backlog, (node, 0)))
        for ahead in range(min(end.due.shape[1], periods_ahead(location))):
            due = load_due(work, location, end.period, end.period % len(work.shipments), ahead)
            store(end.due, (block, ahead, node), due)


@inner
def enter_rules(start: State, block: int, rules: Rules) -> None:
    """Set what own rules see and remember to that of one block of `start`."""
    copy(rules.seen, start.seen[block])
    copy(rules.memory, start.memory[block])


@inner
def leave_rules(rules: Rules, end: State, block: int) -> None:
    copy(end.seen[block], rules.seen[:NET_STOCK])
    copy(end.memory[block], rules.memory)
