"""One period of the period loop, with an agent's actions in place of a policy's decisions.

Each block has a workspace of its own between the steps, which lies `strides` after the last one's.
"""

from numpy import uint64

from .compiler import entry, inner
from .demand import draw_demand
from .lanes import as_float64, maximum
from .layout import (
    LANES,
    LARGEST_ACTION,
    SUM_BACKLOG,
    SUM_BACKORDERS,
    SUM_ORDERS,
    SUM_SHORT,
    Floats,
    Integers,
    Network,
    Policy,
    Rules,
    Run,
    Span,
    State,
    Step,
    Workspace,
)
from .memory import clear, load, store, tune_for_lanes, unsigned
from .period_loop import end_period, run_periods
from .prefetch import fetch_ahead, fetch_copy
from .references import by_reference, moved
from .schedule import next_slot
from .state import enter_state, leave_state, start_streams
from .streams import DEMAND
from .transit import load_due, periods_ahead

_IN_CACHE = 4 << 20  # bytes


@entry
def step_blocks(
    network: Network,
    policy: Policy,
    run: Run,
    first: Workspace,
    step: Step,
    now: int,
    pack: float | None,
    rules: Rules,
    factors: Floats | None,
) -> None:
    """Run the period `now`, unless there are no actions, and observe the start of the next."""
    tune_for_lanes()
    network, policy, run = by_reference(network), by_reference(policy), by_reference(run)
    unsigned(len(network.locations) - 1)
    span = Span(1, now, 0, now % len(first.shipments), now)
    stride = step.strides[0]
    for block in range(len(step.reward)):
        work = by_reference(moved(first, step.strides, block))
        if stride * len(step.reward) > _IN_CACHE:
            _fetch_next(work, stride)
        if len(step.actions):
            clear(work.totals[SUM_SHORT:])
            _take_actions(step, block, rules.asked)
            draw_demand(network, run, work, run.first_replication + block * LANES, span, factors)
            run_periods(network, policy, work, work.demand, span, pack, None, rules)
            end_period(network, work, span, None)
            _report(work, step, block)
        _observe(network, work, step, block, now + 1, next_slot(first.shipments, span.slot))


@entry
def exchange_states(
    network: Network,
    policy: Policy,
    run: Run,
    first: Workspace,
    strides: Integers,
    blocks: int,
    state: State,
) -> None:
    """Start all blocks from a `state` that they share, or fill one that has room for each."""
    tune_for_lanes()
    for block in range(blocks):
        work = by_reference(moved(first, strides, block))
        if len(state.streams):
            leave_state(network, work, state, block)
        else:
            start_streams(network, run, state, block, work, run.first_replication + block * LANES)
            enter_state(network, policy, state, 0, work)


@inner
def _fetch_next(work: Workspace, stride: int) -> None:
    """Ask early for what the next block will read."""
    fetch_copy(work.streams[DEMAND], stride)
    fetch_copy(work.backlog, stride)
    fetch_copy(work.shipments, stride)


@inner
def _take_actions(step: Step, block: int, asked: Floats) -> None:
    first = block * LANES
    for j, node in enumerate(step.nodes):
        for lane in range(min(LANES, len(step.actions) - first)):
            action = step.actions[uint64(first + lane), uint64(j)]
            asked[uint64(node), uint64(lane)] = min(action, LARGEST_ACTION)


@inner
def _report(work: Workspace, step: Step, block: int) -> None:
    """Note the period's cost, and each stockpoint's demand and sales."""
    central = step.nodes[0]
    cost = load(work.totals, (SUM_ORDERS, central)) * step.costs[central, 2]
    for node in step.nodes:
        unserved = load(work.totals, (SUM_BACKORDERS, node))
        on_hand = maximum(unserved - load(work.totals, (SUM_BACKLOG, node)), 0.0)
        cost += on_hand * step.costs[node, 0] + unserved * step.costs[node, 1]
    store(step.reward, block, as_float64(0.0) - cost)
    for k in range(step.sales.shape[1]):
        demand = load(work.demand, (0, step.nodes[k + 1]))
        fetch_ahead(step.sales, (0, k, block))
        fetch_ahead(step.sales, (1, k, block))
        store(step.sales, (0, k, block), demand)
        store(step.sales, (1, k, block), demand - load(work.totals, (SUM_SHORT, step.nodes[k + 1])))


@inner
def _observe(
    network: Network, work: Workspace, step: Step, block: int, now: int, slot: int
) -> None:
    for place in range(len(step.watched)):
        node, ahead = unsigned(step.watched[place, 0]), step.watched[place, 1]
        figure, location = as_float64(0.0), network.locations[node]
        if ahead < periods_ahead(location):
            figure = load_due(work, location, now, slot, ahead)
        if ahead == 0:
            figure -= load(work.backlog, (node, 0))
        store(step.observation, (place, block), figure)
        fetch_ahead(step.observation, (place, block))
