"""The period loop. It advances a block of LANES replications, CHUNK periods at a time.

Demand depends on nothing, the depot sees only demand, and a stockpoint sees only its own demand
and shipments. So each step runs through a whole chunk before the next, with its state in
registers, and the outcome is that of running them period by period.
"""

from fastsim_kernels.accounting import clear_totals, serve_and_count
from fastsim_kernels.compiler import entry, step
from fastsim_kernels.demand import draw_demand
from fastsim_kernels.depot import allocate_orders, place_orders
from fastsim_kernels.forecast import follow_forecasts
from fastsim_kernels.lanes import LANES
from fastsim_kernels.layout import CHUNK, Network, Policy, Run, Sums, Totals, Workspace
from fastsim_kernels.memory import read_flag
from fastsim_kernels.path import record_path
from fastsim_kernels.start import place_stock, start_streams
from fastsim_kernels.transit import deliver


@step
def run_periods(
    network: Network, policy: Policy, work: Workspace, totals: Totals, now: int, count: int
) -> None:
    """The order of events of docs/model.md, for `count` periods whose demand has been drawn."""
    # Steps 1 and 2 make up for demand, and for the moves of the levels if those follow it.
    needs, system = work.demand, len(network.stockpoints)
    if policy.smoothing > 0.0:
        follow_forecasts(network, policy.smoothing, work.demand, work.forecasts, work.needs, count)
        needs, system = work.needs, system + 1
    # 1. Order.
    place_orders(network, work, needs, system, now, count)
    # 2. Allocation.
    allocate_orders(network, policy.fractions, work, needs, totals.imbalance, now, count)
    for k in range(len(network.stockpoints)):
        # 3. Arrival.
        arrivals = deliver(network, work, k, now, count)
        # 4. Demand, and 5. Count.
        serve_and_count(work, arrivals, totals.service, k, count)


@entry
def simulate_blocks(
    network: Network, policy: Policy, run: Run, work: Workspace, sums: Sums
) -> None:
    """Fill `sums` for consecutive blocks. Returns early once `run.stop` is set."""
    for block in range(len(sums.demand)):
        replication = run.first_replication + block * LANES
        totals = Totals(sums.demand[block], sums.imbalance[block], sums.service[block])
        start_streams(network, run, work, replication)
        drawn = 0  # periods of the random streams
        now = 0  # periods of the network
        for length, from_the_start in ((run.skip, True), (run.warmup, True), (run.periods, False)):
            if from_the_start:
                place_stock(network, policy, work)
                now = 0
            clear_totals(totals)
            for done in range(0, length, CHUNK):
                count = min(CHUNK, length - done)
                draw_demand(network, run, work, totals.demand, replication, drawn, count)
                run_periods(network, policy, work, totals, now, count)
                record_path(network, work, sums.path, now, count)
                drawn += count
                now += count
                run.progress[0] += count
                if read_flag(run.stop):
                    return
