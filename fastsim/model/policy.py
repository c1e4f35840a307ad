"""A policy: the order-up-to level and the allocation rule."""

import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located, shown, warn
from fastsim.base.keywords import spelt_out
from fastsim.base.labels import by_label, labels_of, numbers_rows
from fastsim.base.options import METHODS
from fastsim.model import keys
from fastsim.model.location import CENTRAL, check_name
from fastsim.model.network import (
    Network,
    network_features,
    tree_of,
)
from fastsim.model.parameters import Parameters, as_lists, check_parameters
from fastsim.model.rule import Rule, require_code

SUM_AS_GIVEN = 1e-4
ROUNDED_DECIMALS = range(4, 9)
_CHANCE_ERRORS = 6


@dataclass(frozen=True, init=False)
class Policy:
    """The depot orders up to S, and stockpoint k gets a_k + p_k · (ΣZ + Q − Σa) − Z_k of an order.

    S is `order_up_to`, the a_k are `levels` and the p_k are `fractions`. Q is what the depot has,
    and Z_k the position of k. In a tree, `depots` maps each depot's name to its "level" and
    "fraction". With `smoothing` above 0, S and the levels follow forecasts that give this weight
    to the latest demand. The depot orders only at or below any `reorder_point`, which moves with
    S, and wishes for at most any `order_cap`. `with_rules` puts functions in place of either step.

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
    reorder_point: float | None
    order_cap: float | None
    order_rule: Rule | None
    ship_rule: Rule | None
    parameters: Parameters | None
    memory: int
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
            fractions = summing_to_one(fractions)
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
        if planned_for and method in METHODS and planned_for.get("checksum") != checksum_of(self):
            vars(self).update(method=None, warnings=())

    def __eq__(self, other: object) -> bool:
        """Whether the figures are the same, and also the names if both have any."""
        if not isinstance(other, Policy):
            return NotImplemented
        compared = [each.name for each in fields(self) if each.compare]
        compared += ["names"] * bool(self.names and other.names)
        return all(getattr(self, name) == getattr(other, name) for name in compared)

    def __repr__(self) -> str:
        hidden = keys.DEFAULTS["policy"].keys() - keys.cells(vars(self), keys.DEFAULTS["policy"])
        names = (each.name for each in fields(self) if each.repr and each.name not in hidden)
        return f"Policy({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def with_rules(
        self,
        order: Callable[..., float] | str | None = None,
        ship: Callable[..., None] | str | None = None,
        parameters: Mapping[str, Any] | None = None,
        *,
        memory: int | None = None,
    ) -> "Policy":
        """This policy with plain functions in place of its order, its allocation, or both.

        order(depot, customers, p) returns what to order at a review.
        ship(depot, customers, p, ship) fills `ship` at each shipping moment of each depot. It may
            also be "proportional", "priority" or "fair-share".
        parameters: numbers or arrays, which the functions read as `p.name`.
        memory: how many numbers each depot keeps in `depot.memory`; 64 by default.

        What is not given stays as it is, parameter by parameter. Globals are read now, and not
        when the policy runs. docs/rules.md lists what the functions see.
        """
        given: dict[str, Any] = {"order_rule": order, "ship_rule": ship, "memory": memory}
        if parameters is not None:
            changed = check_parameters("parameters", parameters)
            given["parameters"] = {**(self.parameters or {}), **(changed or {})}
        given = {key: value for key, value in given.items() if value is not None}
        policy = replace(self, **given, method=None, warnings=())
        for key in given.keys() & keys.RULES:
            require_code(key, getattr(policy, key))
        return policy

    def to_dict(self) -> dict[str, Any]:
        return {
            "order_up_to": self.order_up_to,
            "levels": list(self.levels),
            "fractions": list(self.fractions),
            **{key: _as_json(value) for key, value in keys.stated(self).items()},
            **({"means": list(self.means)} if self.smoothing and self.means else {}),
            **({"depots": _checked_depots(self.depots)} if self.depots else {}),
            **({"suppliers": dict(self.suppliers)} if self.suppliers else {}),
            "names": None if self.names is None else list(self.names),
            "method": self.method,
            **({"planned_for": deepcopy(self.planned_for)} if self.planned_for else {}),
        }


def _as_json(value: Any) -> Any:
    if isinstance(value, Parameters):
        return as_lists(value)
    return str(value) if isinstance(value, Rule) else value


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


def checksum_of(policy: Policy) -> str:
    """A short text that changes with any of the figures, but not with the stockpoints' order."""
    names = policy.names or [""] * len(policy.levels)
    rows = [*zip(names, policy.levels, policy.fractions, strict=True)]
    rows += [(name, depot["level"], depot["fraction"]) for name, depot in policy.depots.items()]
    for key, value in keys.stated(policy).items():
        rows.append((key, value, 0) if isinstance(value, int | float) else (f"{key} {value}", 0, 0))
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


def summing_to_one(fractions: tuple[float, ...]) -> tuple[float, ...]:
    """The fractions as given if they sum to about 1, or scaled if rounding explains the rest."""
    total = math.fsum(fractions)
    if abs(total - 1) <= SUM_AS_GIVEN:
        return fractions
    half_step = next(
        (
            0.5 / 10**decimals
            for decimals in ROUNDED_DECIMALS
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
    levels, fractions = _by_location(policy, network)
    return np.array(levels), np.array(fractions)


def stacked(policies: Sequence[Policy], network: Network) -> Floats:
    """The levels and then the fractions of several policies, each as (policy, location)."""
    return np.array([_by_location(policy, network) for policy in policies]).swapaxes(0, 1)


def _by_location(policy: Policy, network: Network) -> tuple[list[float], list[float]]:
    levels, fractions = [*policy.levels, policy.order_up_to], [*policy.fractions, 1.0]
    for depot in network.depots:
        levels.append(policy.depots[depot.name]["level"])
        fractions.append(policy.depots[depot.name]["fraction"])
    return levels, fractions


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


def with_levels(policy: Policy, network: Network, levels: Floats) -> Policy:
    """The policy with these levels of every location, and its reorder point moved with S."""
    given = keys.stated(policy)
    if policy.reorder_point is not None:
        given["reorder_point"] = levels[len(network)] - (policy.order_up_to - policy.reorder_point)
    return policy_from(network, levels, levels_and_fractions(policy, network)[1], **given)


def raised(policy: Policy, network: Network, offsets: Floats) -> Policy:
    """The policy with each stockpoint's level, those of its depots, and S raised by its offset."""
    levels, _ = levels_and_fractions(policy, network)
    return with_levels(policy, network, levels + tree_of(network).below(offsets))


def rules_of(policy: Policy) -> dict[str, Rule]:
    return {key: rule for key in keys.RULES if (rule := getattr(policy, key))}


def rules_read(policy: Policy, name: str) -> bool:
    """Whether any of its own rules may read this field."""
    return any(name in rule.fields for rule in rules_of(policy).values())
