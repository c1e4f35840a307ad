"""The period loop. It advances a block of LANES replications, CHUNK periods at a time.

Demand depends on nothing, and a location sees only the demand at or below it and what is sent to
it. So, from the centre down, each location runs through a whole chunk before the next, with its
state in registers, and the outcome is that of running them period by period. With lost sales the
depots see only what was sold, and the same steps take one period at a time.

`pack` and `lost_sales` are None where they do not apply, and `margins` in a run in float64. That is
a type of its own, so each combination is compiled apart, and only when a run needs it.
"""

from fastsim_kernels.accounting import carry_totals, serve_and_count
from fastsim_kernels.compiler import entry, step
from fastsim_kernels.demand import draw_demand
from fastsim_kernels.depot import allocate, place_orders
from fastsim_kernels.forecast import follow_forecasts
from fastsim_kernels.layout import (
    CHUNK,
    DEPOT,
    LANES,
    STRETCH,
    Curves,
    Network,
    Policy,
    Run,
    Singles,
    Span,
    Sums,
    Workspace,
)
from fastsim_kernels.lost_sales import lose_backorders
from fastsim_kernels.memory import clear, read_flag, tune_for_lanes
from fastsim_kernels.path import record_path
from fastsim_kernels.references import by_reference
from fastsim_kernels.rounding import reconcile
from fastsim_kernels.schedule import next_slot
from fastsim_kernels.start import place_stock, start_streams
from fastsim_kernels.transit import deliver
from fastsim_kernels.twin import expect_shortages


@step
def run_periods(
    network: Network,
    policy: Policy,
    work: Workspace,
    span: Span,
    pack: float | None,
    margins: Singles | None,
) -> None:
    """The order of events of docs/model.md, for periods whose demand has been drawn."""
    # Steps 1 and 2 make up for demand, and for the moves of the levels if those follow it.
    needs = work.demand
    if policy.smoothing > 0.0:
        follow_forecasts(network, policy.smoothing, work, span)
        needs = work.needs
    # 1. Order.
    place_orders(network, work, needs, span)
    for node in network.downwards:
        # 2 and 3. Arrival.
        arrivals = deliver(network, work, node, span)
        if network.locations[node].kind == DEPOT:
            # 2. Allocation, and 5. Count.
            allocate(network, policy, work, needs, node, arrivals, span, pack, margins)
        else:
            # 4. Demand, and 5. Count.
            serve_and_count(work, arrivals, node, span)


@entry
def simulate_blocks(
    network: Network,
    policy: Policy,
    curves: Curves,
    run: Run,
    work: Workspace,
    sums: Sums,
    pack: float | None,
    lost_sales: bool | None,
    margins: Singles | None,
) -> None:
    """Fill `sums` for consecutive blocks. Returns early once `run.stop` is set."""
    tune_for_lanes()
    network, policy = by_reference(network), by_reference(policy)
    run, work = by_reference(run), by_reference(work)
    clear(work.totals)
    for block in range(len(sums.totals)):
        replication = run.first_replication + block * LANES
        totals = sums.totals[block]
        start_streams(network, run, work, replication)
        drawn = 0  # periods of the random streams
        now = 0  # periods of the network
        for length, from_the_start in ((run.skip, True), (run.warmup, True), (run.periods, False)):
            if from_the_start:
                place_stock(network, policy, work)
                now = run.start
            clear(totals)
            for done in range(0, length, CHUNK):
                count = min(CHUNK, length - done)
                draw_demand(network, run, work, replication, drawn, count)
                slot, clock = now % len(work.shipments), run.start + drawn
                if lost_sales is None:
                    span = Span(count, now, 0, slot, clock)
                    run_periods(network, policy, work, span, pack, margins)
                    if work.noted[0, 0] and not from_the_start:
                        expect_shortages(policy, curves, work)
                else:
                    for row in range(count):
                        span = Span(1, now + row, row, slot, clock + row)
                        run_periods(network, policy, work, span, pack, margins)
                        lose_backorders(network, work)
                        slot = next_slot(work.shipments, slot)
                if margins is None:  # a path is always in float64
                    record_path(network, work, sums.path[now - run.start :], now, count)
                drawn += count
                now += count
                if (done + count) % STRETCH == 0 or done + count == length:
                    carry_totals(work, totals)
                if margins is not None:
                    reconcile(network, policy, work, now % len(work.shipments))
                run.progress[0] += count
                if read_flag(run.stop):
                    return
