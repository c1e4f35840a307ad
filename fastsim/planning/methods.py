"""`plan` and `calibrate`."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastsim.base import checks
from fastsim.base.errors import InputError, PlanningError, shown, warn
from fastsim.base.options import DEFAULT_METHOD, METHODS
from fastsim.engine.simulator import Simulator
from fastsim.model.matching import match, match_with_notes, tied_to
from fastsim.model.network import Network, names_where, per_stockpoint, usual_mean
from fastsim.model.ordering import largest_order, require_a_long_run
from fastsim.model.policy import Policy, rules_of
from fastsim.model.shortcuts import FORMULAS, is_the_papers
from fastsim.planning.calibration.newton import ladder_for
from fastsim.planning.calibration.plans import calibrated, recalibrated
from fastsim.planning.calibration.smoothing import choose_smoothing, fixed_level_notes
from fastsim.planning.formulas.adjustment import group, worst_case
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.decomposition import decomposition
from fastsim.planning.formulas.exact import exact
from fastsim.planning.formulas.linear import linear
from fastsim.planning.formulas.lots import economic_lot
from fastsim.workers.choice import open_workers

_ANALYTIC = {
    "linear": linear,
    "exact": exact,
    "decomposition": decomposition,
    "group": group,
    "worst-case": worst_case,
}
_FAR_OFF = 0.01  # beyond the error of the paper's inversion


def plan(
    network: Network,
    method: str = DEFAULT_METHOD,
    *,
    cap_orders: bool = False,
    seed: int = 0,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Policy:
    """A policy that aims at every stockpoint's target, at the least cost.

    "calibrated" meets the targets in simulation; "adaptive" does too, with levels that follow
    demand where it moves; the keywords apply to these two. "linear", "exact", "decomposition",
    "group" and "worst-case" are analytic, and assume no imbalance; all but "linear" are only for
    the paper's network.

    The first two choose a reorder point where there is an order cost or a minimum order. With
    `cap_orders` they also choose a cap, if one saves anything, as it often does with lost sales.
    Raises PlanningError where a method has no valid plan.
    """
    if (
        checks.switch("cap_orders", cap_orders)
        and checks.choice("method", method, METHODS) in _ANALYTIC
    ):
        raise InputError("--cap-orders goes only with the methods calibrated and adaptive")
    with open_workers(threads, scheduler, progress) as workers:
        policy = plan_with(Simulator(network, workers), method, checks.seed(seed), cap_orders)
    policy = replace(policy, warnings=(*policy.warnings, *fixed_level_notes(network, policy)))
    warn(policy.warnings)
    return policy


def calibrate(
    network: Network,
    policy: Policy,
    *,
    seed: int = 0,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Policy:
    """`policy` with the cheapest levels that meet the targets in simulation.

    Its fractions, reserves, smoothing, cap and rules stay, and its reorder point moves with S.
    """
    if isinstance(policy, Policy):  # it is about to be planned for this network
        policy = replace(policy, means=None, planned_for=None)
    policy = match(policy, network)
    _require_a_plan(network, policy)
    with open_workers(threads, scheduler, progress) as workers:
        ladder = ladder_for(
            AnalyticModel(network), Simulator(network, workers), checks.seed(seed), policy
        )
        method = "adaptive" if policy.smoothing else "calibrated"
        policy = recalibrated(ladder, policy)
    warn(policy.warnings)
    return tied_to(policy, network, method, policy.warnings)


def plan_with(
    simulator: Simulator,
    method: str,
    seed: int = 0,
    cap_orders: bool = False,
    smoothing: float = 0.0,
) -> Policy:
    """The plan of a method. Only a study gives "calibrated" a `smoothing`."""
    method, network = checks.choice("method", method, METHODS), simulator.network
    _require_a_plan(network)
    model = AnalyticModel(network)
    if method not in _ANALYTIC:
        ladder = ladder_for(model, simulator, seed)
        smoothing, like = choose_smoothing(ladder) if method == "adaptive" else (smoothing, None)
        policy = calibrated(ladder, smoothing, checks.switch("cap_orders", cap_orders), like)
        notes = policy.warnings
    else:
        if method != "linear":
            _require_the_papers(network, method)
        policy = _ANALYTIC[method](model)
        notes = (*policy.warnings, *_off_target(model, policy, method))
    return tied_to(policy, network, method, notes)


def resolve_policy(
    simulator: Simulator, choice: Policy | str, cap_orders: bool = False
) -> tuple[Policy, tuple[str, ...]]:
    """The policy or a method's plan, and the warnings from matching or planning it."""
    if not isinstance(choice, str):
        return match_with_notes(choice, simulator.network)
    policy = plan_with(simulator, choice, cap_orders=cap_orders)
    return policy, policy.warnings


def _require_a_plan(network: Network, policy: Policy | None = None) -> None:
    """Refuse a network, or a policy to calibrate, for which no levels can be right."""
    require_a_long_run(network, policy)
    served = np.fmax(per_stockpoint(network, "target"), 0) @ usual_mean(network)
    if (most := largest_order(network, policy)) <= (served := served * network.review_period):
        raise PlanningError(
            f"no level meets the targets: they take {served:g} for each review period, and an "
            f"order is at most {most:g}"
        )
    for key, rule in rules_of(policy).items() if policy else ():
        if "level" not in rule.fields and (key == "order_rule" or len(network) > 1):
            raise PlanningError(
                f"the {key.replace('_', ' ')} {rule.name!r} reads no level, so levels cannot be "
                "calibrated for it; `tune` sets its parameters"
            )
    if economic_lot(network) == np.inf:
        raise PlanningError(
            "no finite order is best: an order costs something and holding it does not; give a "
            "holding cost above 0"
        )
    free = (per_stockpoint(network, "holding_cost") == 0) & (
        per_stockpoint(network, "shortage_cost") > 0
    )
    if names := names_where(network, free):
        raise PlanningError(
            f"no finite level is best: at {names} a shortage costs something and stock does not; "
            "give a holding_cost above 0"
        )


def _require_the_papers(network: Network, method: str) -> None:
    if not is_the_papers(network) or per_stockpoint(network, "shortage_cost").any():
        raise PlanningError(
            f"the method {method!r} is for the paper's own network: one stockless depot with a "
            "fixed lead time that ships once for each order, with backorders, no packs, order "
            "multiple, ordering terms, profile or cutoff, and targets without shortage costs; "
            "'calibrated' plans any network"
        )


def _off_target(model: AnalyticModel, policy: Policy, method: str) -> list[str]:
    if obstacles := FORMULAS.obstacles(model.network, policy):
        return [
            f"{method} is only a rough plan with {obstacles[0]}; 'calibrated' meets the targets"
        ]
    if method == "linear":  # it solves the very equations that predict
        return []
    predicted = model.fill_rate(policy)
    miss = np.abs(predicted - model.target)
    if miss.max() <= _FAR_OFF:
        return []
    worst = int(miss.argmax())
    cause = (
        "it averages the order-up-to levels that the stockpoints ask for"
        if method == "decomposition"
        else "its search did not bring the stockpoints to one order-up-to level, "
        "or the paper's inversion is too rough here"
    )
    names = names_where(model.network, miss > _FAR_OFF)
    return [
        f"{method} is predicted to be off target at {names} "
        f"({shown(model.network.names[worst])} gets {predicted[worst]:.3f} for "
        f"{model.target[worst]:g}): {cause}; 'linear' and 'calibrated' do not have this fault"
    ]
