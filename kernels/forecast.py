"""Levels that follow a smoothed forecast.

A level that rises asks for goods just as demand does. So the depots are shown each location's
need, its demand plus the rise of its level, and their own rules stay as they are.
"""

from .compiler import inner
from .lanes import Lanes, fma
from .layout import Network, Reals, Span, Workspace
from .memory import like, load, store


@inner
def follow_forecasts(network: Network, smoothing: float, work: Workspace, span: Span) -> None:
    """Fill `work.needs`: each location's own, and the sum over each depot's customers."""
    locations, demand, needs = network.locations, work.demand, work.needs
    for node in network.depots:
        depot = locations[node]
        for t in range(span.row, span.row + span.length):
            total = like(needs, 0.0)
            for k in range(depot.customers, depot.depots):
                drawn = load(demand, (t, k))
                error = _update(work.forecasts, k, drawn, smoothing)
                need = fma(error, smoothing * locations[k].periods_covered, drawn)
                store(needs, (t, k), need)
                total += need
            for c in range(depot.depots, depot.end):
                total += load(needs, (t, c))
            store(needs, (t, depot.total), total)

            # The sum of the forecasts is the forecast of the sum.
            error = _update(work.forecasts, node, load(demand, (t, node)), smoothing)
            store(needs, (t, node), fma(error, smoothing * depot.periods_covered, total))


@inner
def _update(forecasts: Reals, node: int, demand: Lanes, smoothing: float) -> Lanes:
    """Move a forecast towards the demand, and return its error."""
    forecast = load(forecasts, node)
    error = demand - forecast
    store(forecasts, node, fma(error, smoothing, forecast))
    return error
