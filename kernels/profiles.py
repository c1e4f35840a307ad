"""Demand with a calendar: draws are scaled by known factors, and levels cover those to come.

As in `forecast`, a level that rises asks for goods just as demand does. Profiles differ between
stockpoints, so a depot's rise is a sum over all that are below it.
"""

from typing import Any

from numpy import uint64

from .compiler import inner
from .lanes import floor, fma, to_float
from .layout import (
    COVERED,
    FACTOR,
    GAIN,
    SUM_DEMAND,
    Floats,
    Network,
    Span,
    Workspace,
)
from .memory import add_to, like, load, store
from .streams import OCCURRENCE, draw_words


@inner
def scale_demand(network: Network, factors: Floats, work: Workspace, k: int, span: Span) -> None:
    """Multiply the draws of `k` by its factors, round whole ones at random, and add them up."""
    point, demand = network.locations[k], work.demand
    row, total = _row_of(point, span.now), load(work.totals, (SUM_DEMAND, k))
    if point.rounds_at_random:
        draw_words(work.streams, OCCURRENCE, k, work.words, span.length)
    for t in range(span.length):
        scaled = load(demand, (t, k)) * factors[uint64(row + FACTOR)]
        if point.rounds_at_random:
            scaled = floor(fma(to_float(load(work.words, t) >> 1), 2.0**-31, scaled))
        store(demand, (t, k), scaled)
        row, total = _next_row(point, row), total + scaled
    store(work.totals, (SUM_DEMAND, k), total)


@inner
def follow_profiles(
    network: Network, factors: Floats, smoothing: float, work: Workspace, span: Span
) -> None:
    """Fill `work.needs`: each location's own, and the sum over each depot's customers."""
    periods = range(span.row, span.row + span.length)
    for node in network.depots:
        for t in periods:
            store(work.needs, (t, node), load(work.demand, (t, node)))
    for node in network.depots:
        depot, forecast = network.locations[node], like(work.needs, 0.0)
        for k in range(depot.customers, depot.depots):
            _follow_stockpoint(network, factors, smoothing, work, k, span)
        for c in range(depot.customers, depot.end):
            forecast += load(work.forecasts, c)
        store(work.forecasts, node, forecast)
        for t in periods:
            total = like(work.needs, 0.0)
            for c in range(depot.customers, depot.end):
                total += load(work.needs, (t, c))
            store(work.needs, (t, depot.total), total)


@inner
def _follow_stockpoint(
    network: Network, factors: Floats, smoothing: float, work: Workspace, k: int, span: Span
) -> None:
    """Update its forecast, set its need, and add its part to the needs of the depots above it."""
    point, needs, forecasts = network.locations[k], work.needs, work.by_period
    at_first, before = load(work.forecasts, k), _row_of(point, span.now - 1)
    forecast, row = at_first, before
    level = forecast * factors[uint64(row + COVERED)]
    for t in range(span.row, span.row + span.length):
        row, drawn = _next_row(point, row), load(work.demand, (t, k))
        gain = smoothing * factors[uint64(row + GAIN)]
        forecast = fma(forecast, 1.0 - gain * factors[uint64(row + FACTOR)], drawn * gain)
        old, level = level, forecast * factors[uint64(row + COVERED)]
        store(needs, (t, k), drawn + (level - old))
        store(forecasts, (t, 0), forecast)
    store(work.forecasts, k, forecast)

    node = point.supplier
    for column in range(COVERED + 1, point.profile_width):
        row = before
        level = at_first * factors[uint64(row + column)]
        for t in range(span.row, span.row + span.length):
            row = _next_row(point, row)
            old, level = level, load(forecasts, (t, 0)) * factors[uint64(row + column)]
            add_to(needs, (t, node), level - old)
        node = network.locations[node].supplier


@inner
def _row_of(point: Any, period: int) -> int:
    return point.profile + period % point.profile_length * point.profile_width


@inner
def _next_row(point: Any, row: int) -> int:
    following = row + point.profile_width
    end = point.profile + point.profile_length * point.profile_width
    return following if following < end else point.profile
