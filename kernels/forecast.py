"""Levels that follow a smoothed forecast.

A level that rises asks for goods just as demand does. So the depot is shown each stockpoint's
need, its demand plus the rise of its level, and its own rules stay as they are.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import fma, splat
from fastsim_kernels.layout import Floats, Network
from fastsim_kernels.memory import load, store


@inner
def follow_forecasts(
    network: Network, smoothing: float, demand: Floats, forecasts: Floats, needs: Floats, count: int
) -> None:
    """Fill `needs`. Column N is their sum, and column N + 1 is what the depot must order."""
    points = network.stockpoints
    n = len(points)
    for t in range(count):
        total = splat(0.0)
        for k in range(n):
            drawn, forecast = load(demand, (t, k)), load(forecasts, k)
            error = drawn - forecast
            store(forecasts, k, fma(error, smoothing, forecast))
            need = fma(error, smoothing * points[k].reach, drawn)
            store(needs, (t, k), need)
            total += need
        store(needs, (t, n), total)

        # The sum of the forecasts is the forecast of the sum, and S covers L more periods of it.
        forecast = load(forecasts, n)
        error = load(demand, (t, n)) - forecast
        store(forecasts, n, fma(error, smoothing, forecast))
        store(needs, (t, n + 1), fma(error, smoothing * network.depot_lead_time, total))
