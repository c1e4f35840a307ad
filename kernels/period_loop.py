"""The period loop. It advances a block of LANES replications, CHUNK periods at a time.

Demand depends on nothing, and a location sees only the demand at or below it and what is sent to
it. So, from the centre down, each location runs through a whole chunk before the next, with its
state in registers, and the outcome is that of running them period by period. Where that does not
hold, as with lost sales, the run is `stepwise`: the same steps take one period at a time.

`pack`, `stepwise`, `one_shop`, `rules` and the profiles' `factors` are None where they do not
apply, and `margins` where nothing is rounded to float32. That is a type of its own, so each
combination is compiled apart, and only when a run needs it.
"""

from .accounting import carry_totals, serve_and_count
from .allocation import allocate
from .compiler import entry, step
from .demand import draw_demand
from .forecast import follow_forecasts
from .further import count_further
from .layout import (
    CHUNK,
    DEPOT,
    FAULT,
    LANES,
    REPLICATION,
    STRETCH,
    Curves,
    Floats,
    Network,
    Policy,
    Reals,
    Rules,
    Run,
    Singles,
    Span,
    State,
    Sums,
    Workspace,
)
from .lost_sales import lose_backorders
from .memory import clear, read_flag, tune_for_lanes, unsigned
from .one_shop import run_one_shop
from .ordering import place_orders
from .own_rules import note_period
from .path import record_period
from .profiles import follow_profiles
from .references import by_reference, set_field
from .rounding import reconcile
from .schedule import next_slot
from .state import enter_rules, enter_state, leave_rules, leave_state, start_streams
from .transit import deliver
from .twin import expect_shortages


@step
def find_needs(
    network: Network, policy: Policy, work: Workspace, span: Span, factors: Floats | None
) -> Reals:
    """What orders and shipments make up for: demand, and the moves of levels that follow it."""
    needs = work.demand
    if factors is not None:
        follow_profiles(network, factors, policy.smoothing, work, span)
        needs = work.needs
    elif policy.smoothing > 0.0:
        follow_forecasts(network, policy.smoothing, work, span)
        needs = work.needs
    return needs


@step
def run_periods(
    network: Network,
    policy: Policy,
    work: Workspace,
    needs: Reals,
    span: Span,
    pack: float | None,
    margins: Singles | None,
    rules: Rules | None,
) -> None:
    """The order of events of docs/model.md, for periods whose demand has been drawn."""
    # 1. Order.
    place_orders(network, policy, work, needs, span, rules)
    for listed in network.downwards:
        node = unsigned(listed)
        # 2 and 3. Arrival.
        arrivals = deliver(network, work, node, span)
        if network.locations[node].kind == DEPOT:
            # 2. Allocation, and 5. Count.
            allocate(network, policy, work, needs, node, arrivals, span, pack, margins, rules)
        else:
            # 4. Demand, and 5. Count.
            serve_and_count(work, arrivals, node, span)


@step
def end_period(network: Network, work: Workspace, span: Span, rules: Rules | None) -> None:
    """What changes a position after the count. Only a stepwise run has this."""
    if network.lost_sales:
        lose_backorders(network, work)
    if rules is not None:
        note_period(network, rules, work, span)


@entry
def simulate_blocks(
    network: Network,
    policy: Policy,
    start: State,
    curves: Curves,
    run: Run,
    work: Workspace,
    sums: Sums,
    end: State,
    pack: float | None,
    stepwise: bool | None,
    one_shop: bool | None,
    margins: Singles | None,
    rules: Rules | None,
    factors: Floats | None,
) -> None:
    """Fill `sums`, and `end` if it has any blocks. It ends early at `run.stop` or a fault."""
    tune_for_lanes()
    network, policy, start = by_reference(network), by_reference(policy), by_reference(start)
    run, work, end = by_reference(run), by_reference(work), by_reference(end)
    chunk, stretch = (1, 1) if len(sums.path) else (CHUNK, STRETCH)
    unsigned(len(network.locations) - 1)
    clear(work.totals)
    counted_from = start.period + run.warmup
    for block in range(len(sums.totals)):
        replication = run.first_replication + block * LANES
        totals, own_start = sums.totals[block], min(block, len(start.gap) - 1)
        start_streams(network, run, start, block, work, replication)
        now = clock = start.period  # of the network, and of the random streams
        taped = 0
        for length, from_the_start in ((run.skip, True), (run.warmup, True), (run.periods, False)):
            if from_the_start:
                enter_state(network, policy, start, own_start, work)
                if rules is not None:
                    enter_rules(start, own_start, rules)
                now = start.period
            clear(totals)
            for done in range(0, length, chunk):
                count, slot = min(chunk, length - done), now % len(work.shipments)
                span = Span(count, now, 0, slot, clock)
                if len(run.tape):
                    set_field(work, "demand", run.tape[block, taped])
                if not run.replays:
                    draw_demand(network, run, work, replication, span, factors)
                taped, work.noted[0, 0], needs = taped + 1, 0, work.demand
                if rules is None:  # which would see the forecasts of later periods
                    needs = find_needs(network, policy, work, span, factors)
                if one_shop is not None:
                    run_one_shop(network, policy, work, needs, span)
                elif stepwise is None:
                    run_periods(network, policy, work, needs, span, pack, margins, rules)
                else:
                    for row in range(count):
                        span = Span(1, now + row, row, slot, clock + row)
                        if rules is not None:
                            needs = find_needs(network, policy, work, span, factors)
                        run_periods(network, policy, work, needs, span, pack, margins, rules)
                        if len(sums.further) and not from_the_start:
                            count_further(network, work, span, counted_from, sums.further[block])
                        end_period(network, work, span, rules)
                        slot = next_slot(work.shipments, slot)
                if work.noted[0, 0] and not from_the_start:
                    expect_shortages(policy, start, curves, work)
                if len(sums.path):
                    record_period(network, work, now, sums.path, block, now - start.period)
                clock += count
                now += count
                if (done + count) & (stretch - 1) == 0 or done + count == length:
                    carry_totals(work, totals)
                if margins is not None:
                    reconcile(network, policy, start, work, now)
                run.progress[0] += count
                if read_flag(run.stop):
                    return
                if rules is not None and rules.table[FAULT]:
                    rules.table[REPLICATION] = replication
                    return
        if len(end.gap):
            leave_state(network, work, end, block)
            if rules is not None:
                leave_rules(rules, end, block)
