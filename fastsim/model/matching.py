"""Whether a policy fits a network, and the records by which a plan can tell."""

from copy import deepcopy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastsim.base.errors import InputError, listed, located, shown, warn
from fastsim.model.location import CENTRAL
from fastsim.model.network import (
    Network,
    check_network,
    locations,
    names_where,
    tree_of,
)
from fastsim.model.operation import differences, operation_of
from fastsim.model.policy import (
    ROUNDED_DECIMALS,
    SUM_AS_GIVEN,
    Policy,
    checksum_of,
    levels_and_fractions,
    policy_from,
    rules_of,
    summing_to_one,
)
from fastsim.model.rule import require_code

_NEARLY_EQUAL = 1.035  # the ratio of 0.34 to 0.33


def tied_to(policy: Policy, network: Network, method: str, warnings: tuple[str, ...]) -> Policy:
    """A method's plan, with the records that show if it is edited, or used on another network."""
    means = tuple(point.mean for point in network.stockpoints) if policy.smoothing else None
    named = replace(policy, names=tuple(network.names), suppliers=_suppliers(network), means=means)
    record = deepcopy(operation_of(network)) | {"checksum": checksum_of(named)}
    return replace(named, planned_for=record, method=method, warnings=warnings)


def _suppliers(network: Network) -> dict[str, str]:
    return {place.name: place.supplier for place in locations(network) if place.supplier}


def match(policy: Policy, network: Network) -> Policy:
    """The policy in the network's order of stockpoints. Any doubts are emitted as warnings."""
    policy, notes = match_with_notes(policy, network)
    warn(notes)
    return policy


def match_with_notes(policy: Policy, network: Network) -> tuple[Policy, tuple[str, ...]]:
    """The policy in the network's order of stockpoints if it fits the network, and any doubts."""
    check_network(network)
    if not isinstance(policy, Policy):
        raise InputError(f"expected a Policy, not {shown(policy)}; read files with load_policy")
    if len(policy.levels) != len(network):
        raise InputError(
            f"the policy is for {len(policy.levels)} stockpoints, "
            f"but the network has {len(network)}"
        )
    for key, rule in rules_of(policy).items():
        require_code(key, rule)
    policy = _in_order(policy, network)
    if policy.depots or network.depots:
        with located("the policy is for another tree"):
            policy = _on_the_tree(policy, network)
    doubts = (_other_operation, _other_means, _rounded_ties, _idle_reorder_point)
    return policy, tuple(note for doubt in doubts for note in doubt(policy, network))


def _other_operation(policy: Policy, network: Network) -> list[str]:
    found = differences(policy.planned_for, operation_of(network)) if policy.planned_for else []
    return [f"the policy was planned for {'; and for '.join(found)}"] * bool(found)


def _idle_reorder_point(policy: Policy, network: Network) -> list[str]:
    point, level = policy.reorder_point, policy.order_up_to
    if point is None or point <= level or policy.order_rule:
        return []
    return [f"reorder_point {point:g} is above order_up_to {level:g}, and so changes nothing"]


def _rounded_ties(policy: Policy, network: Network) -> list[str]:
    """A note if typed fractions nearly agree, since the smaller then wins what would be ties."""
    if not network.pack:
        return []
    tree, (levels, fractions) = tree_of(network), levels_and_fractions(policy, network)
    typed = (tree.depth > 0) & (fractions == fractions.round(ROUNDED_DECIMALS[-1]))
    # Remainders tie only among a depot's customers whose levels are whole units apart.
    rivals = [*zip(tree.supplier, (levels % 1).round(6), strict=True)]
    for a, b in pairwise(sorted(np.flatnonzero(typed), key=lambda j: (rivals[j], fractions[j]))):
        if rivals[a] == rivals[b] and fractions[a] < fractions[b] < _NEARLY_EQUAL * fractions[a]:
            return [
                f"the fractions {fractions[a]} and {fractions[b]} nearly agree, so "
                f"{shown(tree.names[b])} loses every tie with {shown(tree.names[a])} for a scarce "
                "pack; if they are meant to be equal, give both the same figure, to six decimals"
            ]
    return []


def _other_means(policy: Policy, network: Network) -> list[str]:
    if not (policy.smoothing and policy.means):
        return []
    same = np.isclose(policy.means, [point.mean for point in network.stockpoints], 1e-6, 0)
    if not (names := names_where(network, ~same)):
        return []
    return [
        f"the policy's levels follow demand, and were planned for other means at {names}; a higher "
        "mean in the network lowers the level in force, so plan again"
    ]


def _on_the_tree(policy: Policy, network: Network) -> Policy:
    names, tree = {depot.name: None for depot in network.depots}, tree_of(network)
    if absent := [name for name in names if name not in policy.depots]:
        raise InputError(f"it has no level for the depot {listed(absent)}")
    if extra := [name for name in policy.depots if name not in names]:
        raise InputError(f"the network has no depot {listed(extra)}")
    if policy.suppliers and policy.names:
        suppliers = _suppliers(network)
        for name in tree.names:
            planned, actual = policy.suppliers.get(name, CENTRAL), suppliers.get(name, CENTRAL)
            if planned != actual:
                raise InputError(
                    f"it has {shown(name)} supplied by {shown(planned)}, not by {shown(actual)}"
                )
    levels, fractions = levels_and_fractions(policy, network)
    for depot in np.flatnonzero(abs(tree.of_customers(fractions) - 1) > SUM_AS_GIVEN):
        if depot >= tree.central:
            customers = (tree.supplier == depot) & (tree.depth > 0)
            with located(f"among the customers of {shown(tree.names[depot])}"):
                fractions[customers] = summing_to_one(tuple(fractions[customers].tolist()))
    scaled = policy_from(network, levels, fractions)
    return replace(policy, fractions=scaled.fractions, depots=scaled.depots)


def _in_order(policy: Policy, network: Network) -> Policy:
    if policy.names is None or list(policy.names) == network.names:
        return policy
    place = {name: k for k, name in enumerate(policy.names)}
    if absent := [name for name in network.names if name not in place]:
        raise InputError(
            f"the policy is for other stockpoints: it lacks {listed(absent)}; "
            "remove its names to apply it in order"
        )
    order = [place[name] for name in network.names]
    return replace(
        policy,
        levels=tuple(policy.levels[k] for k in order),
        fractions=tuple(policy.fractions[k] for k in order),
        means=policy.means and tuple(policy.means[k] for k in order),
        names=tuple(network.names),
    )
