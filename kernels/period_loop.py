"""The period loop. It advances a block of LANES replications, CHUNK periods at a time.

Demand depends on nothing, the depot sees only demand, and a stockpoint sees only its own demand
and shipments. So each of the three runs through a whole chunk before the next, with its state in
registers, and the outcome is that of running them period by period.
"""

from fastsim_kernels.accounting import serve_demand, tally_demand
from fastsim_kernels.compiler import entry, inner
from fastsim_kernels.demand import draw_demand
from fastsim_kernels.depot import TOTAL_GAP, UNORDERED, run_depot
from fastsim_kernels.history import draw_rows
from fastsim_kernels.lanes import LANES
from fastsim_kernels.layout import (
    ARRIVED,
    CHUNK,
    DEMANDED,
    SHIPPED,
    Floats,
    Network,
    Policy,
    Run,
    Sums,
    Workspace,
)
from fastsim_kernels.memory import clear, read_flag, store
from fastsim_kernels.prefetch import fetch_columns, fetch_tables, starts_tile
from fastsim_kernels.streams import DEMAND, LEAD_TIME, OCCURRENCE, SYSTEM, start_stream
from fastsim_kernels.transit import delay_shipments


@entry
def simulate_blocks(
    network: Network, policy: Policy, run: Run, work: Workspace, sums: Sums
) -> None:
    """Fill `sums` for consecutive blocks. Returns early once `run.stop` is set."""
    n, memory = len(network.stockpoints), network.surge_memory
    for block in range(len(sums.demand)):
        replication = run.first_replication + block * LANES
        demanded, imbalance = sums.demand[block], sums.imbalance[block]
        service = sums.service[block]
        _start_streams(network, run, work, replication)
        period = 0  # of the random streams
        now = 0  # of the network
        for phase, length in enumerate((run.skip, run.warmup, run.periods)):
            if phase < 2:
                _reset_stock(policy, work)
                now = 0
            clear(demanded)
            clear(imbalance)
            clear(service)
            for done in range(0, length, CHUNK):
                count = min(CHUNK, length - done)

                if network.history_length:
                    draw_rows(network, work, period, count)
                for k in range(n):
                    if starts_tile(k, n):
                        fetch_tables(network, k)
                    draw_demand(network, run, work, replication, k, period, count)
                    mean = network.stockpoints[k].mean
                    tally_demand(work.demand, work.surge, demanded, k, mean, memory, count)

                run_depot(network, policy.fractions, work, imbalance, now, count)
                mean = network.total_mean
                tally_demand(work.demand, work.surge, demanded, n, mean, memory, count)

                for k in range(n):
                    if starts_tile(k, n):
                        fetch_columns(work.demand, k)
                        fetch_columns(work.shipments, k)
                    due = (now - network.stockpoints[k].lead_time) % len(work.shipments)
                    if len(sums.path):
                        _record(sums.path, DEMANDED, work.demand, 0, k, now, count)
                        _record(sums.path, SHIPPED, work.shipments, now, k, now, count)
                    if network.stockpoints[k].transit >= 0:
                        delay_shipments(network, work, k, now, count)
                    if len(sums.path):
                        _record(sums.path, ARRIVED, work.shipments, due, k, now, count)
                    serve_demand(work.demand, work.shipments, due, work.backlog, service, k, count)

                period += count
                now += count
                run.progress[0] += count
                if read_flag(run.stop):
                    return


@inner
def _start_streams(network: Network, run: Run, work: Workspace, replication: int) -> None:
    n = len(network.stockpoints)
    start_stream(work.streams, DEMAND, n, run.seed, replication, SYSTEM)
    for k in range(n):
        start_stream(work.streams, DEMAND, k, run.seed, replication, k)
        if network.stockpoints[k].zero_probability > 0.0:
            start_stream(work.streams, OCCURRENCE, k, run.seed, replication, k)
        if network.stockpoints[k].transit >= 0:
            start_stream(work.streams, LEAD_TIME, k, run.seed, replication, k)


@inner
def _reset_stock(policy: Policy, work: Workspace) -> None:
    """The state at t = 0: all stock is at the stockpoints."""
    clear(work.shipments)
    clear(work.transit)
    clear(work.last_due)
    clear(work.surge)
    total_gap = 0.0
    for k in range(len(policy.initial_gap)):
        store(work.gap, k, policy.initial_gap[k])
        total_gap += policy.initial_gap[k]
        for level in range(policy.initial_stock.shape[1]):
            store(work.backlog, (k, level), -policy.initial_stock[k, level])
    store(work.depot, UNORDERED, 0.0)
    store(work.depot, TOTAL_GAP, total_gap)


@inner
def _record(
    path: Floats, column: int, ring: Floats, slot: int, k: int, now: int, count: int
) -> None:
    for t in range(count):
        path[now + t, k, column] = ring[(slot + t) % len(ring), k, 0]
