"""How much more shortage to expect than in the balanced twin, in which negative shares stand.

With one depot both have the same surplus, so they differ only after an imbalance, and only by each
stockpoint's excess: what it was sent beyond its share. The shortage that a position brings is read
from a curve, so it has none of the noise of the demand that is still to come.
"""

from .compiler import inner
from .gather import gather_four
from .lanes import Lanes, floor, fma, maximum, minimum, to_word, where
from .layout import (
    ROWS_PER_RUNG,
    SUM_SHORT,
    TWIN_ROWS,
    Curves,
    Customers,
    Policy,
    State,
    Workspace,
)
from .memory import add_to, like, load, store


@inner
def note_imbalance(
    policy: Policy,
    work: Workspace,
    customers: Customers,
    surplus: Lanes,
    scale: Lanes,
    imbalanced: Lanes,
) -> None:
    """Keep the surplus and each customer's excess, for `expect_shortages` at the chunk's end."""
    noted = work.noted[0, 0]
    store(work.surplus, noted, surplus)
    for c in range(customers.first, customers.end):
        share = fma(policy.fractions[c], surplus, like(work.shares, load(work.gap, c)))
        excess = load(work.shares, c) * scale - share
        store(work.excess, (noted, c), where(imbalanced, excess, 0.0))
    work.noted[0, 0] = noted + 1


@inner
def expect_shortages(policy: Policy, start: State, curves: Curves, work: Workspace) -> None:
    """Add up what the imbalances of this chunk cost, at each rung of each stockpoint."""
    cells, places, totals = work.cells, work.places, work.totals
    noted, rungs = range(work.noted[0, 0]), policy.offsets.shape[1]
    for k, curve in enumerate(curves.curves):
        fraction, per_step, steps = policy.fractions[k], curve.per_step, curve.steps
        for rung in range(rungs):
            at_first = start.net_stock[0, k, 0] + policy.offsets[k, rung]
            at_level = start.gap[0, k, 0] + at_first - curve.origin
            short = error = like(totals, 0.0)
            for real in range(2):  # the twin, and then the real network
                for i in noted:
                    position = fma(load(work.surplus, i), fraction, at_level)
                    position = fma(load(work.excess, (i, k)), real, position)
                    place = minimum(maximum(position * per_step, 0.0), steps)
                    store(cells, i, to_word(place) << 2)
                    store(places, i, place - floor(place))
                twins_short, twins_error = short, error
                short = error = like(totals, 0.0)
                for i in noted:
                    value, rise, bound, _ = gather_four(curves.cells, curve.start, cells, i)
                    short += like(totals, fma(rise, load(places, i), value))
                    error += like(totals, bound)
            row = SUM_SHORT + ROWS_PER_RUNG * rungs + TWIN_ROWS * rung
            add_to(totals, (row, k), short - twins_short)
            add_to(totals, (row + 1, k), error - twins_error)
