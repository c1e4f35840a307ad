"""The search for fractions and reserves. Its runs grow in number with the echelons alone."""

import numpy as np

from fastsim.base.errors import PlanningError
from fastsim.model.network import names_where, per_location
from fastsim.planning.calibration.fraction_search import search_fractions
from fastsim.planning.calibration.ordering_search import has_lots, search_ordering, usual_ordering
from fastsim.planning.calibration.reserve_search import fine_reserves, rough_reserves
from fastsim.planning.calibration.smoothing import error_fractions
from fastsim.planning.calibration.trials import Trial, Trials
from fastsim.planning.formulas.linear import sd_fractions
from fastsim.planning.formulas.lots import Ordering

# If depot stock saves less than this share, the best plan without it may be cheaper still.
_CLEAR_SAVING = 0.05
_WORTH_A_ROUND = 0.005  # what another ordering must save for the allocation to be searched again


def search(trials: Trials, cap_orders: bool) -> Trial:
    """Fractions and reserves, and in turns with them any reorder point and cap."""
    usual = usual_ordering(trials.ladder)
    if not (cap_orders or has_lots(trials.model.network)):
        return _allocation(trials, usual)
    with trials.ladder.budget.share(0.45):
        first = _allocation(trials, usual)
    with trials.ladder.budget.share(0.6):
        best = search_ordering(trials, first, cap_orders)
    if len(trials.tree) == 2 or best.cost > (1 - _WORTH_A_ROUND) * first.cost:
        return best
    again = trials.run(_allocation(trials, best.ordering))
    return again if again.cost < best.cost and not trials.ladder.budget.ran_out else best


def _allocation(trials: Trials, ordering: Ordering) -> Trial:
    rough = trials.first(error_fractions(trials.model, trials.smoothing), ordering)
    if not per_location(trials.model.network, "holds_stock").any():
        return _all_fractions(trials, rough)
    _refuse_free_stock(trials, rough)

    stockless = trials.run(rough)
    start = rough_reserves(trials, stockless)
    shared = _all_fractions(trials, start)
    best = fine_reserves(trials, shared)
    rival = trials.run(best, safety_factors=rough.safety_factors, extra_units=rough.extra_units)
    if best.cost < (1 - _CLEAR_SAVING) * min(rival.cost, stockless.cost):
        return best
    rival = shared if start is stockless else _all_fractions(trials, stockless)
    return trials.confirmed(rival, best, trials.tree.echelons[0])


def plain_rivals(trials: Trials, winner: Trial) -> list[Trial]:
    """Trials of fractions by sd and by mean, with the winner's reserves and with plain ones."""
    model, plain = trials.model, np.zeros(len(trials.tree))
    holds = per_location(model.network, "holds_stock") > 0
    plain_factors = np.where(holds, 0, winner.safety_factors)
    reserves = (winner.safety_factors, winner.extra_units), (plain_factors, plain)
    rules = sd_fractions(model, model.sd), trials.tree.below(model.mean)
    rivals = [
        Trial(trials.allowed(rule), factors, units, winner.ordering, winner.reading)
        for rule in rules
        for factors, units in reserves
    ]
    distinct = {trials.policy(rival): rival for rival in rivals}
    distinct.pop(trials.policy(winner), None)
    return [trials.run(rival) for rival in distinct.values()]


def _all_fractions(trials: Trials, best: Trial) -> Trial:
    for echelon in reversed(trials.tree.echelons):
        best = search_fractions(trials, best, echelon)
    return best


def _refuse_free_stock(trials: Trials, stockless: Trial) -> None:
    network = trials.model.network
    free = (per_location(network, "holds_stock") > 0) & (per_location(network, "holding_cost") == 0)
    costly = trials.tree.at_and_below(per_location(network, "holding_cost")) > 0
    uncertain = np.any(trials.supply(stockless).variance, axis=1)
    if names := names_where(network, free & costly & uncertain):
        raise PlanningError(
            f"no finite level is best: {names} holds stock that costs nothing, so more is always "
            "better; give it a holding cost above 0"
        )
