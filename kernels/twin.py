"""How much more shortage to expect than in the balanced twin, in which negative shares stand.

With one depot both have the same surplus, so they differ only after an imbalance, and only by each
stockpoint's excess: what it was sent beyond its share. The shortage that a position brings is read
from a curve, so it has none of the noise of the demand that is still to come.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.gather import gather_four
from fastsim_kernels.lanes import floor, fma, maximum, minimum, to_word
from fastsim_kernels.layout import ROWS_PER_LEVEL, SHORT, TWIN_ROWS, Curves, Policy, Workspace
from fastsim_kernels.memory import add_to, like, load, store


@inner
def expect_shortages(policy: Policy, curves: Curves, work: Workspace) -> None:
    """For the imbalances that `allocate` noted in this chunk, at each level of each stockpoint."""
    cells, places, totals = work.cells, work.places, work.totals
    noted, levels = range(work.noted[0, 0]), policy.initial_stock.shape[1]
    for k, curve in enumerate(curves.curves):
        fraction, per_step, steps = policy.fractions[k], curve.per_step, curve.steps
        for level in range(levels):
            at_level = policy.initial_gap[k] + policy.initial_stock[k, level] - curve.origin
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
            row = SHORT + ROWS_PER_LEVEL * levels + TWIN_ROWS * level
            add_to(totals, (row, k), short - twins_short)
            add_to(totals, (row + 1, k), error - twins_error)
