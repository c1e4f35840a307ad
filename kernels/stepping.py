"""One period of the period loop, with an agent's actions in place of a policy's decisions."""

from numpy import uint64

from fastsim_kernels.compiler import entry, inner
from fastsim_kernels.demand import draw_demand
from fastsim_kernels.lanes import as_float64, maximum, minimum
from fastsim_kernels.layout import (
    LANES,
    LARGEST_ACTION,
    SUM_BACKLOG,
    SUM_BACKORDERS,
    SUM_ORDERS,
    SUM_SHORT,
    Floats,
    Network,
    Policy,
    Rules,
    Run,
    Span,
    State,
    Step,
    Workspace,
)
from fastsim_kernels.memory import clear, load, store, tune_for_lanes, unsigned
from fastsim_kernels.period_loop import end_period, run_periods
from fastsim_kernels.references import by_reference
from fastsim_kernels.state import enter_state, leave_state, start_streams


@entry
def step_blocks(
    network: Network,
    policy: Policy,
    start: State,
    run: Run,
    work: Workspace,
    step: Step,
    end: State,
    pack: float | None,
    rules: Rules,
    factors: Floats | None,
) -> None:
    """Go from `start` to `end`, which may share their arrays, in one period or in none."""
    tune_for_lanes()
    network, policy, start = by_reference(network), by_reference(policy), by_reference(start)
    run, work, end = by_reference(run), by_reference(work), by_reference(end)
    step, rules = by_reference(step), by_reference(rules)
    unsigned(len(network.locations) - 1)
    span = Span(1, start.period, 0, start.period % len(work.shipments), start.period)
    for block in range(len(end.gap)):
        replication = run.first_replication + block * LANES
        start_streams(network, run, start, block, work, replication)
        enter_state(network, policy, start, min(block, len(start.gap) - 1), work)
        if run.periods:
            clear(work.totals)
            _take_actions(step, block, rules.asked)
            draw_demand(network, run, work, replication, span, factors)
            run_periods(network, policy, work, span, pack, None, rules, factors)
            end_period(network, work, span, None)
            _report(work, step, block)
        leave_state(network, work, end, block)
        _observe(end, step, block)


@inner
def _take_actions(step: Step, block: int, asked: Floats) -> None:
    first = block * LANES
    for j, node in enumerate(step.nodes):
        for lane in range(min(LANES, len(step.actions) - first)):
            asked[uint64(node), uint64(lane)] = step.actions[uint64(first + lane), uint64(j)]
        store(asked, node, minimum(load(asked, node), LARGEST_ACTION))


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
        store(step.sales, (0, k, block), demand)
        store(step.sales, (1, k, block), demand - load(work.totals, (SUM_SHORT, step.nodes[k + 1])))


@inner
def _observe(state: State, step: Step, block: int) -> None:
    for place in range(len(step.watched)):
        node, ahead = step.watched[place, 0], step.watched[place, 1]
        figure = load(state.due, (block, ahead, node))
        if ahead == 0:
            figure += load(state.net_stock, (block, node))
        store(step.observation, (place, block), figure)
