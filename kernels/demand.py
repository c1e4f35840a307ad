"""One chunk of demand, by whichever method each stockpoint's distribution uses."""

from numpy import uint64

from .accounting import (
    DemandSums,
    load_demand_sums,
    store_demand_sums,
    sum_demand,
    with_demand,
)
from .atoms import draw_atoms
from .compiler import inner, pruned, step
from .cutoffs import move_overflow
from .history import draw_histories, draw_rows
from .lanes import any_nan, ceil, to_float, where
from .layout import (
    ATOMS,
    COPIED,
    DEPOT,
    HISTORY,
    LANES,
    TILE,
    Floats,
    Network,
    Run,
    Span,
    Workspace,
)
from .memory import like, load, store, tune_for_lanes
from .prefetch import fetch_ahead, fetch_coarse, fetch_fine
from .profiles import scale_demand
from .quantiles import (
    draw_from_pieces,
    locate_coarse,
    locate_fine,
    read_coarse,
    read_fine,
    to_demand,
)
from .streams import (
    DEMAND,
    OCCURRENCE,
    draw_words,
    load_generator,
    next_word,
    store_generator,
)


@step
def draw_demand(
    network: Network,
    run: Run,
    work: Workspace,
    replication: int,
    span: Span,
    factors: Floats | None,
) -> None:
    """Fill work.demand for a whole chunk, and add it to the totals."""
    if len(run.given):
        _copy_given(network, run, work, replication, span)
    elif network.history_length:
        draw_rows(network, work, span.clock, span.length)
    for k, point in enumerate(network.locations):
        if point.kind != DEPOT:
            _draw_stockpoint(network, run, work, replication, k, span, factors)
        if point.supplier >= 0:
            _add_to_supplier(network, work, k, span.length)
    if len(network.cut_off):
        move_overflow(network, work, span.length)


@inner
def _copy_given(network: Network, run: Run, work: Workspace, replication: int, span: Span) -> None:
    """Lanes beyond the last path repeat it."""
    for lane in range(LANES):
        path = run.given[min(replication - run.first_replication + lane, len(run.given) - 1)]
        for k, point in enumerate(network.locations):
            for t in range(span.length * (point.kind != DEPOT)):
                row, column = uint64(span.clock - run.given_from + t), uint64(point.number)
                work.demand[uint64(t), uint64(k), uint64(lane)] = path[row, column]


@pruned
def _draw_stockpoint(
    network: Network,
    run: Run,
    work: Workspace,
    replication: int,
    k: int,
    span: Span,
    factors: Floats | None,
) -> None:
    tune_for_lanes()
    point, words, demand = network.locations[k], work.words, work.demand
    count = span.length
    if point.kind == COPIED:
        pass
    elif point.kind == HISTORY:
        draw_histories(network, work, k, count)
    elif point.kind == ATOMS:
        draw_words(work.streams, DEMAND, k, words, count)
        tables = network.tables
        draw_atoms(tables, point.table, point.alias_bits, words, work.cells, demand, k, count)
    else:
        _look_up_quantiles(network, work, k, count)
        if point.whole:  # a loop for each, which need not ask in every period
            sums = _scale_and_sum(network, work, k, count, True)
        else:
            sums = _scale_and_sum(network, work, k, count, False)
        if any_nan(sums[0]):
            draw_from_pieces(
                network.pieces, point.pieces, point.pieces_end, point.scale,
                words, demand, k, count, run.seed, replication, point.number, span.clock,
            )  # fmt: skip
        elif factors is None and not point.zero_probability > 0.0:
            store_demand_sums(work, k, sums)  # no draw changes any more
            return
        _round_and_thin(network, work, k, count)
    if factors is not None and point.kind != COPIED:  # given demand is as it was
        scale_demand(network, factors, work, k, span)
    else:
        sum_demand(network, work, k, count)


@inner
def _add_to_supplier(network: Network, work: Workspace, k: int, count: int) -> None:
    """Add a tile of customers to their supplier's demand once `k` completes it, while in cache."""
    node, demand = network.locations[k].supplier, work.demand
    depot, stop = network.locations[node], k + 1
    start = k - (k - depot.customers) % TILE
    if stop < min(start + TILE, depot.end):
        return
    sums, mean = load_demand_sums(work, node), depot.mean
    later, last = start > depot.customers, stop == depot.end
    for t in range(count):
        total = load(demand, (t, start))
        for c in range(start + 1, stop):
            total += load(demand, (t, c))
        if later:
            total += load(demand, (t, node))
        store(demand, (t, node), total)
        if last:
            sums = with_demand(sums, total, mean, network.deviation_decay)
    store_demand_sums(work, node, sums)


@inner
def _look_up_quantiles(network: Network, work: Workspace, k: int, count: int) -> None:
    """Draw new `work.words`, and fill `work.places` with what their cells give."""
    start, following = network.locations[k].table, network.locations[k + 1].table
    table, words, cells, places = network.cells, work.words, work.cells, work.places
    generator = load_generator(work.streams, DEMAND, k)
    # Reading from memory has its own loop, or the chain of steps is longer than a CPU looks ahead.
    if network.locations[k].coarse:
        for t in range(count):
            word, generator = next_word(generator)
            store(words, t, word)
            locate_coarse(word, table, start, cells, places, t)
            fetch_coarse(table, following, t)
        store_generator(work.streams, DEMAND, k, generator)
        read_coarse(table, start, cells, places, count)
    else:
        for t in range(count):
            word, generator = next_word(generator)
            store(words, t, word)
            locate_fine(word, cells, places, t)
            fetch_fine(table, following, t)
        store_generator(work.streams, DEMAND, k, generator)
        read_fine(table, start, cells, places, count)


@inner
def _scale_and_sum(
    network: Network, work: Workspace, k: int, count: int, whole: bool
) -> DemandSums:
    """Fill the demand of `k` from `work.places` while summing it, since a sum waits on itself."""
    point, demand, sums = network.locations[k], work.demand, load_demand_sums(work, k)
    mean, scale, shift = point.mean, point.scale, point.shift
    for t in range(count):
        drawn = to_demand(like(demand, load(work.places, t)), scale, shift)
        drawn = ceil(drawn) if whole else drawn
        store(demand, (t, k), drawn)
        fetch_ahead(demand, (t, k))
        sums = with_demand(sums, drawn, mean, network.deviation_decay)
    return sums


@inner
def _round_and_thin(network: Network, work: Workspace, k: int, count: int) -> None:
    """Make counts of the draws, or intermittent demand."""
    point, words, demand = network.locations[k], work.words, work.demand
    if point.whole:
        for t in range(count):
            store(demand, (t, k), ceil(load(demand, (t, k))))
    if point.zero_probability > 0.0:
        draw_words(work.streams, OCCURRENCE, k, words, count)
        cut = point.zero_probability * 2.0**31 - 0.5
        for t in range(count):
            idle = to_float(load(words, t) >> 1) < cut
            store(demand, (t, k), where(idle, 0.0, load(demand, (t, k))))
