"""A policy: the order-up-to level and the allocation rule."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, listed, shown, warn
from fastsim.model.network import Network, check_network
from fastsim.model.stockpoint import check_name

_SUM_AS_GIVEN = 1e-4
_ROUNDED_DECIMALS = range(4, 9)
_CHANCE_ERRORS = 6


@dataclass(frozen=True, init=False)
class Policy:
    """The depot orders up to S, and stockpoint k gets a_k + p_k · (ΣZ + Q − Σa) − Z_k of an order.

    S is `order_up_to`, the a_k are `levels` and the p_k are `fractions`. With `smoothing` above 0,
    S and the levels follow forecasts that give this weight to the latest demand. `names`, when
    given, tie the levels to stockpoints. `method` and `warnings` record how the policy was planned.
    """

    order_up_to: float
    levels: tuple[float, ...]
    fractions: tuple[float, ...]
    smoothing: float
    names: tuple[str, ...] | None = field(compare=False)
    method: str | None = field(compare=False)
    warnings: tuple[str, ...] = field(compare=False, repr=False)

    def __init__(
        self,
        order_up_to: float,
        levels: Iterable[float],
        fractions: Iterable[float],
        *,
        smoothing: float = 0.0,
        names: Iterable[str] | None = None,
        method: str | None = None,
        warnings: Iterable[str] = (),
    ) -> None:
        levels = checks.numbers("levels", levels, -limits.LEVEL, limits.LEVEL)
        fractions = checks.numbers("fractions", fractions, 0, 1)
        if len(levels) != len(fractions):
            raise InputError(f"there are {len(levels)} levels but {len(fractions)} fractions")
        fractions = _summing_to_one(fractions)
        if names is not None:
            names = tuple(map(check_name, checks.sequence("names", names)))
            if not len(names) == len(set(names)) == len(levels):
                raise InputError(f"names must be {len(levels)} different names, one for each level")
        if not isinstance(method, str | None):
            raise InputError(f"method must be text, not {shown(method)}")
        vars(self).update(
            order_up_to=checks.number("order_up_to", order_up_to, -limits.LEVEL, limits.LEVEL),
            levels=levels,
            fractions=fractions,
            smoothing=checks.number("smoothing", smoothing, 0, 1),
            names=names,
            method=method,
            warnings=tuple(map(str, warnings)),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "order_up_to": self.order_up_to,
            "levels": list(self.levels),
            "fractions": list(self.fractions),
            **({"smoothing": self.smoothing} if self.smoothing else {}),
            "names": None if self.names is None else list(self.names),
            "method": self.method,
        }


def _summing_to_one(fractions: tuple[float, ...]) -> tuple[float, ...]:
    """As they are if their sum is close to 1, and scaled if their rounding explains the rest."""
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


def format_version(*policies: Policy) -> int:
    """The oldest format that holds these policies, so that no reader takes them for fixed ones."""
    return 2 if any(policy.smoothing for policy in policies) else 1


def match(policy: Policy, network: Network) -> Policy:
    """The policy in the network's order of stockpoints, if it fits the network."""
    check_network(network)
    if not isinstance(policy, Policy):
        raise InputError(f"expected a Policy, not {shown(policy)}; read files with load_policy")
    if len(policy.levels) != len(network):
        raise InputError(
            f"the policy is for {len(policy.levels)} stockpoints, "
            f"but the network has {len(network)}"
        )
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
        names=tuple(network.names),
    )
