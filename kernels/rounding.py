"""What a run in float32 does beyond one in float64. `fastsim.engine.float32` says when it may.

Gaps, backlogs and the goods under way tell one story twice, and rounding lets the two drift apart
for ever. So after each chunk they are brought back into agreement, and the error does not grow
with the run. Imbalance is the one measure that a tiny error can change by a whole step, so the
cases that rounding may have decided are counted.
"""

from .compiler import inner
from .lanes import Lanes, as_float64, ceil, fma, maximum, minimum, where
from .layout import (
    DEPOT,
    SUM_BORDERLINE,
    Customers,
    Network,
    Policy,
    Singles,
    State,
    Workspace,
)
from .memory import add_to, like, load, store
from .transit import load_due, periods_ahead

OWN, WATCHED = range(2)  # rows of `margins`: a location's own, and twice its customers' widest


@inner
def reconcile(network: Network, policy: Policy, start: State, work: Workspace, now: int) -> None:
    """Work out, in float64, stockpoints' backlogs and depots' gaps from the rest of the state.

    A location's gap, its stock and what is under way to it, less its customers' gaps, add up to
    what they did at the start, plus the rise of its own part of the level. All blocks must have
    had the same `start`, with nothing under way.
    """
    slot = now % len(work.shipments)
    for node, location in enumerate(network.locations):
        under_way, at_first = as_float64(0.0), start.net_stock[0, node, 0]
        for ahead in range(periods_ahead(location)):
            under_way += as_float64(load_due(work, location, now, slot, ahead))
        rest = start.gap[0, node, 0] - under_way
        if policy.smoothing > 0.0:
            rise = as_float64(load(work.forecasts, node)) - location.mean
            rest += rise * location.periods_covered
        if location.kind == DEPOT:
            total_gap = as_float64(0.0)
            for c in range(location.customers, location.end):
                total_gap += as_float64(load(work.gap, c))
                rest -= start.gap[0, c, 0]
            rest += as_float64(load(work.backlog, (node, 0))) + at_first
            store(work.total_gap, node, total_gap)
            store(work.gap, node, total_gap + rest)
        else:
            sold = as_float64(load(work.gap, node)) - rest
            for rung in range(policy.offsets.shape[1]):
                store(work.backlog, (node, rung), sold - (at_first + policy.offsets[node, rung]))


@inner
def count_borderline(
    policy: Policy, work: Workspace, customers: Customers, surplus: Lanes, margins: Singles
) -> None:
    """Count the shares that are negative by less than their margin, and so for the system.

    Those that are so by up to twice the margin count against them. Where shares are spread evenly
    the two cancel, and so do the errors of rounding; what remains is a heap of shares at zero.
    """
    deepest = like(work.totals, 0.0)
    for c in range(customers.first, customers.end):
        share = fma(policy.fractions[c], surplus, load(work.gap, c))
        depth = (customers.negative - share) / margins[OWN, c]
        add_to(work.totals, (SUM_BORDERLINE, c), _weight(depth))
        deepest = maximum(deepest, depth)
    add_to(work.totals, (SUM_BORDERLINE, len(work.gap) - 1), _weight(deepest))


@inner
def _weight(depth: Lanes) -> Lanes:
    band = ceil(minimum(maximum(depth, 0.0), 3.0))
    return where(band < 2.0, band, band - 3.0)  # 0, 1, −1 and 0
