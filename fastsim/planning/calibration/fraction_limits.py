"""The largest fractions that a search tries.

Stock is never taken back, so a customer follows a fall of its share only as fast as it sells. Give
a small one much of a large one's swings, and it is left with years of stock. A short trial would
not even show that, since it ends before the stock has settled.
"""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.lead_time import longest, shortest
from fastsim.model.ordering import order_lot
from fastsim.model.schedule import horizon, lead_times, shipping_period
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.linear import fractions_by
from fastsim.planning.formulas.lots import economic_lot

_ROOM = 3  # times the fraction that a customer's own demand explains


def swing_fractions(model: AnalyticModel, sd: Floats) -> Floats:
    """Fractions in proportion to the sd of each customer's own part in its depot's shortfall.

    Beside the `sd` of its demand, that counts the time since the last delivery, and lost sales.
    """
    tree, periods = model.tree, horizon(model.network)
    variance = tree.below(_sales_variance(model, sd)) * periods
    variance += tree.below(model.mean) ** 2 * _timing_variance(model)[tree.supplier]
    return fractions_by(model, np.sqrt(variance))


def largest_fractions(model: AnalyticModel) -> Floats:
    tree, mean = model.tree, model.tree.below(model.mean)
    # The variance of what a depot's shortfall moves by in one period.
    pace = tree.below(_sales_variance(model, model.sd))
    pace += mean**2 * _timing_variance(model).clip(max=1)
    keeps_up = mean / np.maximum(np.sqrt(pace[tree.supplier]), mean)
    return _ROOM * np.maximum(swing_fractions(model, model.sd), keeps_up)


def within(model: AnalyticModel, fractions: Floats, largest: Floats) -> Floats:
    """The fractions with what exceeds the `largest` handed to the customers that have room."""
    tree, kept = model.tree, np.minimum(fractions, largest)
    excess = tree.of_customers(fractions - kept)[tree.supplier] * (tree.depth > 0)
    return kept + excess * tree.shares(largest.clip(max=1) - kept)


def _sales_variance(model: AnalyticModel, sd: Floats) -> Floats:
    """Even steady demand gives uneven sales, if some are lost."""
    lost = 1 - np.nan_to_num(model.target, nan=1)
    return np.maximum(sd**2, model.network.lost_sales * model.mean**2 * lost * (1 - lost))


def _timing_variance(model: AnalyticModel) -> Floats:
    """For each depot, the variance of the periods of demand that its stock has had to cover."""
    network, tree = model.network, model.tree
    lots = np.full(len(tree), float(network.pack or 0))
    lots[tree.central] = max(order_lot(network), economic_lot(network))
    spans = lots / tree.below(model.mean)
    spans += lead_times(network, longest) - lead_times(network, shortest)
    spans[tree.central] += network.review_period - shipping_period(network)
    return tree.from_the_centre(spans**2 / 12)
