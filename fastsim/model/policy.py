"""A policy: the order-up-to level and the allocation rule."""

import math
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, located, shown, warn
from fastsim.base.keywords import spelt_out
from fastsim.base.labels import by_label, labels_of, numbers_rows
from fastsim.base.options import METHODS
from fastsim.model import keys
from fastsim.model.location import CENTRAL, check_name
from fastsim.model.network import (
    Network,
    check_network,
    locations,
    names_where,
    network_features,
    per_stockpoint,
    tree_of,
)
from fastsim.model.operation import differences, operation_of

_SUM_AS_GIVEN = 1e-4
_ROUNDED_DECIMALS = range(4, 9)
_CHANCE_ERRORS = 6
_NEARLY_EQUAL = 1.035  # the ratio of 0.34 to 0.33


@dataclass(frozen=True, init=False)
class Policy:
    """The depot orders up to S, and stockpoint k gets a_k + p_k · (ΣZ + Q − Σa) − Z_k of an order.

    S is `order_up_to`, the a_k are `levels` and the p_k are `fractions`. Q is what the depot has,
    and Z_k the position of k. In a tree, `depots` maps each depot's name to its "level" and
    "fraction". With `smoothing` above 0, S and the levels follow forecasts that give this weight
    to the latest demand.

    `names`, when given, tie the levels to stockpoints, and `suppliers` ties them to a tree: it maps
    the customers of `depots` to those. `means` are those for which following levels are stated.
    `method`, `planned_for` and `warnings` record how the policy was planned, and for which settings
    of the network. A plan whose figures are changed loses its method. A Series of levels or
    fractions is taken by its labels, which are the names unless those are given.
    """

    order_up_to: float
    levels: tuple[float, ...]
    fractions: tuple[float, ...]
    smoothing: float
    depots: dict[str, dict[str, float]] = field(hash=False)
    suppliers: dict[str, str] | None = field(compare=False, repr=False)
    means: tuple[float, ...] | None = field(compare=False, repr=False)
    names: tuple[str, ...] | None = field(compare=False)
    method: str | None = field(compare=False)
    planned_for: dict[str, Any] | None = field(compare=False, repr=False)
    warnings: tuple[str, ...] = field(compare=False, repr=False)

    @spelt_out(keys.DEFAULTS["policy"])
    def __init__(
        self,
        order_up_to: float,
        levels: Iterable[float],
        fractions: Iterable[float],
        *,
        depots: Mapping[str, Mapping[str, float]] | None = None,
        suppliers: Mapping[str, str] | None = None,
        means: Iterable[float] | None = None,
        names: Iterable[str] | None = None,
        method: str | None = None,
        planned_for: Mapping[str, Any] | None = None,
        warnings: Iterable[str] = (),
        **given: Any,
    ) -> None:
        names, (levels, fractions, means) = _by_name(
            names, levels=levels, fractions=fractions, means=means
        )
        levels = checks.numbers("levels", levels, -limits.LEVEL, limits.LEVEL)
        fractions = checks.numbers("fractions", fractions, 0, 1)
        if len(levels) != len(fractions):
            raise InputError(f"there are {len(levels)} levels but {len(fractions)} fractions")
        depots = _checked_depots({} if depots is None else depots)
        if not depots:  # else the network says which fractions belong together
            fractions = _summing_to_one(fractions)
        if not isinstance(suppliers, Mapping | None):
            raise InputError(f"suppliers must map names to names, not {shown(suppliers)}")
        if means is not None:
            means = checks.numbers("means", means, 0, limits.LEVEL)
            if len(means) != len(levels):
                raise InputError(f"there are {len(levels)} levels but {len(means)} means")
        if names is not None and not len(names) == len(set(names)) == len(levels):
            raise InputError(f"names must be {len(levels)} different names, one for each level")
        if not isinstance(planned_for, Mapping | None):
            raise InputError(f"planned_for must map settings to values, not {shown(planned_for)}")
        if not isinstance(method, str | None):
            raise InputError(f"method must be text, not {shown(method)}")
        vars(self).update(
            keys.checked("policy", given),
            order_up_to=checks.number("order_up_to", order_up_to, -limits.LEVEL, limits.LEVEL),
            levels=levels,
            fractions=fractions,
            depots=depots,
            suppliers={check_name(a): check_name(b) for a, b in suppliers.items()}
            if suppliers
            else None,
            means=means,
            names=names,
            method=method,
            planned_for=dict(planned_for) if planned_for else None,
            warnings=tuple(map(str, warnings)),
        )
        if planned_for and method in METHODS and planned_for.get("checksum") != _checksum(self):
            vars(self).update(method=None, warnings=())

    def __eq__(self, other: object) -> bool:
        """Whether the figures are the same, and also the names if both have any."""
        if not isinstance(other, Policy):
            return NotImplemented
        compared = [each.name for each in fields(self) if each.compare]
        compared += ["names"] * bool(self.names and other.names)
        return all(getattr(self, name) == getattr(other, name) for name in compared)

    def to_dict(self) -> dict[str, Any]:
        return {
            "order_up_to": self.order_up_to,
            "levels": list(self.levels),
            "fractions": list(self.fractions),
            **keys.stated(self),
            **({"means": list(self.means)} if self.smoothing and self.means else {}),
            **({"depots": _checked_depots(self.depots)} if self.depots else {}),
            **({"suppliers": dict(self.suppliers)} if self.suppliers else {}),
            "names": None if self.names is None else list(self.names),
            "method": self.method,
            **({"planned_for": deepcopy(self.planned_for)} if self.planned_for else {}),
        }


def _by_name(names: Any, **columns: Any) -> tuple[tuple[str, ...] | None, list[Any]]:
    """The names, which the columns' labels may give, and the columns in their order."""
    rows = labels_of(names)  # columns of one DataFrame with the names are in their order
    for values in columns.values():
        if names is None and (labels := labels_of(values)):
            names = labels if not numbers_rows(values) or values.index.name else None
    if names is None:
        return None, [*columns.values()]
    names = tuple(map(check_name, checks.sequence("names", names)))
    return names, [
        values if labels_of(values) == rows else by_label(key, values, names)
        for key, values in columns.items()
    ]


def _checksum(policy: Policy) -> str:
    """A short text that changes with any of the figures, but not with the stockpoints' order."""
    names = policy.names or [""] * len(policy.levels)
    rows = [*zip(names, policy.levels, policy.fractions, strict=True)]
    rows += [(name, depot["level"], depot["fraction"]) for name, depot in policy.depots.items()]
    rows += [(key, value, 0) for key, value in keys.stated(policy).items()]
    rows += [(CENTRAL, policy.order_up_to, 1)]
    lines = sorted(f"{name} {level:.9g} {fraction:.9g}" for name, level, fraction in rows)
    return format(zlib.crc32(" ".join(lines).encode()), "08x")


def _checked_depots(depots: Any) -> dict[str, dict[str, float]]:
    if not isinstance(depots, Mapping):
        raise InputError(f"depots must map names to a level and a fraction, not {shown(depots)}")
    checked = {}
    for name, entry in depots.items():
        with located(f"depot {shown(name)}"):
            checks.keys(entry, ("level", "fraction"), ())
            checked[check_name(name, "depot")] = {
                "level": checks.number("level", entry["level"], -limits.LEVEL, limits.LEVEL),
                "fraction": checks.number("fraction", entry["fraction"], 0, 1),
            }
    if len(checked) < len(depots):
        raise InputError("depots has a name twice")
    return checked


def _summing_to_one(fractions: tuple[float, ...]) -> tuple[float, ...]:
    """The fractions as given if they sum to about 1, or scaled if rounding explains the rest."""
    total = math.fsum(fractions)
    if abs(total - 1) <= _SUM_AS_GIVEN:
        return fractions
    half_step = next(
        (
            0.5 / 10**decimals
            for decimals in _ROUNDED_DECIMALS
            if all(abs(fraction - round(fraction, decimals)) < 1e-15 for fraction in fractions)
        ),
        0,
    )
    rounded = len(fractions) - (fractions.count(0) if total > 1 else 0)  # none is rounded up to 0
    if total == 0 or abs(total - 1) > rounded * half_step + 1e-12:
        raise InputError(f"fractions must sum to 1, not {total:.6g}")
    # Errors of rounding mostly cancel, but equal fractions may all have the same one.
    usual = half_step * math.sqrt(sum(count**2 for count in Counter(fractions).values()) / 3)
    if abs(total - 1) > min(_CHANCE_ERRORS * usual, 0.01):
        warn([f"the fractions sum to {total:.6g}, and were scaled to 1; check them"])
    return tuple(fraction / total for fraction in fractions)


def format_version(*policies: Policy, network: Network | None = None) -> int:
    """The oldest format that holds all of this, so that no older reader takes it for less."""
    used = {*network_features(network)} if network else set()
    used.update(*map(keys.stated, policies))
    in_a_tree = "random_depot_lead_time" in used or any(policy.depots for policy in policies)
    return max(2 if in_a_tree else 1, keys.format_of(used))


def levels_and_fractions(policy: Policy, network: Network) -> tuple[Floats, Floats]:
    """The level and the fraction of every location. The central depot's level is S."""
    depots = [policy.depots[depot.name] for depot in network.depots]
    return (
        np.array([*policy.levels, policy.order_up_to, *(depot["level"] for depot in depots)]),
        np.array([*policy.fractions, 1, *(depot["fraction"] for depot in depots)]),
    )


def reserves_of(policy: Policy, network: Network) -> Floats:
    """Each depot's level minus those of its customers, and each stockpoint's level."""
    levels, _ = levels_and_fractions(policy, network)
    return levels - tree_of(network).of_customers(levels)


def policy_from(network: Network, levels: Floats, fractions: Floats, **given: Any) -> Policy:
    """The policy with these levels and fractions of every location, and the `given` keys."""
    n = len(network)
    depots = {
        depot.name: {"level": levels[j], "fraction": fractions[j]}
        for j, depot in enumerate(network.depots, n + 1)
    }
    return Policy(levels[n], levels[:n].tolist(), fractions[:n].tolist(), depots=depots, **given)


def raised(policy: Policy, network: Network, offsets: Floats) -> Policy:
    """The policy with each stockpoint's level, those of its depots, and S raised by its offset."""
    levels, fractions = levels_and_fractions(policy, network)
    levels += tree_of(network).below(offsets)
    return policy_from(network, levels, fractions, **keys.stated(policy))


def tied_to(policy: Policy, network: Network) -> Policy:
    """The policy with the records that show if it is edited, or used on another network."""
    means = tuple(point.mean for point in network.stockpoints) if policy.smoothing else None
    named = replace(policy, names=tuple(network.names), suppliers=_suppliers(network), means=means)
    return replace(named, planned_for=operation_of(network) | {"checksum": _checksum(named)})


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
    policy = _in_order(policy, network)
    if policy.depots or network.depots:
        with located("the policy is for another tree"):
            policy = _on_the_tree(policy, network)
    doubts = (_other_operation, _other_means, _rounded_ties)
    return policy, tuple(note for doubt in doubts for note in doubt(policy, network))


def _other_operation(policy: Policy, network: Network) -> list[str]:
    found = differences(policy.planned_for, operation_of(network)) if policy.planned_for else []
    return [f"the policy was planned for {'; and for '.join(found)}"] * bool(found)


def _rounded_ties(policy: Policy, network: Network) -> list[str]:
    """A note if typed fractions nearly agree, since the smaller then wins what would be ties."""
    if not network.pack:
        return []
    tree, (levels, fractions) = tree_of(network), levels_and_fractions(policy, network)
    typed = (tree.depth > 0) & (fractions == fractions.round(_ROUNDED_DECIMALS[-1]))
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
    same = np.isclose(policy.means, per_stockpoint(network, "mean"), 1e-6, 0)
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
    for depot in np.flatnonzero(abs(tree.of_customers(fractions) - 1) > _SUM_AS_GIVEN):
        if depot >= tree.central:
            customers = (tree.supplier == depot) & (tree.depth > 0)
            with located(f"among the customers of {shown(tree.names[depot])}"):
                fractions[customers] = _summing_to_one(tuple(fractions[customers].tolist()))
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
