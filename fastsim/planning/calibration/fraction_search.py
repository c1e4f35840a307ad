"""Choosing the fractions of one echelon's depots, so that the targets are met at little cost.

The search tries a few simple rules, tilts the best of them along a few traits of the customers,
and then moves towards each of the other rules. So the number of runs does not grow with the
number of locations. A tilt multiplies, and only a move towards a rule can lift a fraction from 0.
"""

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats, Integers
from fastsim.model.network import history, per_stockpoint
from fastsim.model.schedule import periods_covered
from fastsim.planning.calibration.smoothing import error_fractions
from fastsim.planning.calibration.trials import Trial, Trials, bottom_of_parabola
from fastsim.planning.formulas.analytic_model import any_target
from fastsim.planning.formulas.linear import fractions_by

_OF_ONE_UNIT = 1 / 12  # the variance of rounding
_ALIKE = 0.02  # rules that differ by less than this share of the whole count as one
_COST_WEIGHT = 0.2  # of a customer's share of the cost, the least that it counts for
_PROBE = 0.25  # of the way to another rule
_STEPS = (0.2, 0.1)  # of the logarithm of the fractions, one for each sweep over the traits
_LARGEST_TILT = 5.0  # per unit of step, for any one customer
_WORTHWHILE = 0.001  # the share of the cost that a stage must save for the search to go on


def search_fractions(trials: Trials, near: Trial, echelon: Integers) -> Trial:
    if shares_out_little(trials, near):
        return near
    # A depot whose shortfall is certain has nothing to share out.
    uncertain = trials.supply(near).variance[echelon].max(axis=1) > 0
    depots = echelon[uncertain & (trials.tree.customers[echelon] > 1)]
    return _Search(trials, depots).run(near) if len(depots) else near


def shares_out_little(trials: Trials, near: Trial) -> bool:
    """Whether a lone stockless depot has only the rounding of its orders to units to share out.

    Fractions then matter only if they can help whole levels to just meet a target.
    """
    network = trials.model.network
    return (
        network.pack == 1
        and not (network.depots or network.depot_holds_stock)
        and not any_target(trials.model.target)
        and trials.supply(near).variance[trials.tree.central].max() <= _OF_ONE_UNIT
    )


class _Search:
    def __init__(self, trials: Trials, depots: Integers) -> None:
        self._trials, self._depots = trials, depots
        self._model, self._tree = trials.model, trials.tree
        self._customers = trials.spread(np.ones(len(depots)), depots) > 0

    def run(self, near: Trial) -> Trial:
        trials, rules = self._trials, self._rules(near)
        if len(rules) == 1 and not self._directions(near):
            return near
        starts = [trials.run(near, fractions=rule) for rule in rules]
        plain = trials.cheapest(starts, self._depots)
        moved = best = self._sweep(plain)
        for other in sorted(starts, key=lambda trial: trial.cost):
            if other is not plain:
                moved = self._move_towards(moved, other)
        if _saves(best, moved):
            best = self._sweep(moved)
        return trials.confirmed(plain, best, self._depots)

    def _sweep(self, best: Trial) -> Trial:
        directions = self._directions(best)
        for step in _STEPS:
            before = best
            for direction in directions:
                best = self._tilt(best, step * direction)
            if not _saves(before, best):
                break
        return best

    def _rules(self, near: Trial) -> list[Floats]:
        """Fractions to start from: the present ones, and others by sd, mean and so on."""
        model, tree = self._model, self._tree
        covariance = model.sd**2  # with the whole network's demand
        resampled = [point.distribution == "history" for point in model.network.stockpoints]
        if any(resampled):
            scale = (model.mean / per_stockpoint(model.network, "mean"))[resampled, None]
            centred = history(model.network) * scale - model.mean[resampled, None]
            covariance[resampled] = (centred * centred.sum(axis=0)).mean(axis=1).clip(0)
        # Steady demand with a low target can take swings of the others without holding stock.
        slack = model.mean * (1 - near.reading.fill_rate)

        variance, rules = tree.below(model.sd**2), [near.fractions]
        for weights in (
            error_fractions(model, self._trials.smoothing),
            np.sqrt(variance),
            tree.below(model.mean),
            variance,
            tree.below(covariance),
            tree.below(slack),
        ):
            rule = fractions_by(model, weights * self._customers, otherwise=near.fractions)
            rule = self._trials.allowed(rule)
            if all(self._apart(rule, other, near) > _ALIKE for other in rules):
                rules.append(rule)
        return rules

    def _apart(self, first: Floats, second: Floats, near: Trial) -> float:
        """The largest share of a depot's shortfall that two rules place differently."""
        weight = self._weights(near, (first + second) / 2)
        change = np.abs(first - second) / (first + second).clip(1e-300)
        return float(self._tree.of_customers(weight * change).max())

    def _weights(self, trial: Trial, fractions: Floats) -> Floats:
        """What each customer counts for: its fraction, or more if it has much of the cost."""
        tree = self._tree
        by_cost = _COST_WEIGHT * tree.shares(tree.at_and_below(trial.reading.cost))
        return tree.shares(np.maximum(fractions, by_cost * (fractions > 0))) * self._customers

    def _move_towards(self, here: Trial, there: Trial) -> Trial:
        """Go part of the way, and then to the bottom of the parabola through the three."""
        trials, depots = self._trials, self._depots

        def part_way(shares: Floats, near: Trial) -> Trial:
            way = trials.spread(shares, depots)
            return trials.run(near, fractions=(1 - way) * here.fractions + way * there.fractions)

        tried = [here, part_way(np.full(len(depots), _PROBE), here)]
        start, probe, end = (trials.costs(trial, depots) for trial in (*tried, there))
        first = (probe - start) / _PROBE
        bend = (end - start - first) / (1 - _PROBE)
        bottom = np.where(bend > 0, (_PROBE - first / np.where(bend > 0, bend, 1)) / 2, 0)
        if (inside := (bottom > 0.02) & (bottom < 1)).any():
            tried.append(part_way(bottom * inside, tried[1]))
        return trials.cheapest(tried, depots)

    def _traits(self, trial: Trial) -> list[Floats]:
        """Numbers that describe each location. A depot's are those of the demand below it."""
        model, tree, network = self._model, self._tree, self._model.network
        mean = tree.below(model.mean)
        sd = np.maximum(np.sqrt(tree.below(model.sd**2)), 0.01 * mean)
        covered = periods_covered(network) * mean
        covered[: len(network)] = model.own_demand
        holding_cost = tree.below(per_stockpoint(network, "holding_cost") * model.mean) / mean
        return [
            tree.below(special.ndtri(trial.reading.fill_rate) * model.mean) / mean,
            np.log(sd / mean),
            np.log(sd),
            np.log(tree.at_and_below(covered) / mean),
            trial.fractions / self._largest(trial.fractions).clip(1e-300),
            np.log(holding_cost + 1e-6 * holding_cost.max() + 1e-300),
        ]

    def _directions(self, trial: Trial) -> list[Floats]:
        """Traits, made orthonormal under each depot's fractions. Those that add nothing go."""
        tree, weights = self._tree, self._weights(trial, trial.fractions)

        def product(first: Floats, second: Floats) -> Floats:
            return tree.of_customers(weights * first * second)[tree.supplier]

        basis = [np.ones(len(tree))]
        for trait in self._traits(trial):
            for earlier in basis:
                trait = trait - product(trait, earlier) * earlier
            size = np.sqrt(product(trait, trait)) * self._customers
            if (size > 0.01).any():
                basis.append(trait / np.where(size > 0.01, size, np.inf))
        return [
            trait / (self._largest(np.abs(trait) * (weights > 0)) / _LARGEST_TILT).clip(1)
            for trait in basis[1:]
        ]

    def _largest(self, values: Floats) -> Floats:
        """For each location, the largest value among its supplier's customers."""
        largest = np.zeros(len(values))
        np.maximum.at(largest, self._tree.supplier, values * self._customers)
        return largest[self._tree.supplier]

    def _tilt(self, middle: Trial, tilt: Floats) -> Trial:
        """Step both ways, and then to the bottom of the parabola through the three."""
        trials, depots = self._trials, self._depots

        def tilted(steps: Floats | float, near: Trial) -> Trial:
            factor = np.exp(np.where(middle.fractions > 0, steps * tilt, 0))
            return trials.run(near, fractions=middle.fractions * factor)

        tried = [middle, tilted(-1, middle), tilted(1, middle)]
        steps = bottom_of_parabola(*(trials.costs(tried[i], depots) for i in (1, 0, 2)))
        if steps.any():
            tried.append(tilted(trials.spread(steps, depots), trials.cheapest(tried[1:], depots)))
        return trials.cheapest(tried, depots)


def _saves(before: Trial, after: Trial) -> bool:
    return after.cost < (1 - _WORTHWHILE) * before.cost
