"""The numbers of a policy that `tune` may change, as one vector between two bounds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastsim.base import limits
from fastsim.base.errors import InputError, located, shown, suggestion
from fastsim.model.policy import Policy, rules_of

_OF_THE_WISH = ("reorder_point", "order_cap")
_OWN = ("order_up_to", *_OF_THE_WISH, "smoothing", "levels")


class Bounds:
    """`start` has the policy's own values as far as they lie within the bounds, or else NaN."""

    def __init__(self, policy: Policy, bounds: Any) -> None:
        if not isinstance(bounds, Mapping) or not bounds:
            raise InputError(f"bounds must map names to (lowest, highest), not {shown(bounds)}")
        self.policy, self._parameters = policy, dict(policy.parameters or {})
        self._shapes: dict[str, tuple[int, ...]] = {}
        parts = []
        for name, pair in bounds.items():
            with located(f"the bounds of {shown(name)}"):
                parts.append(self._checked(name, pair))
        self.low, self.high, start, whole = (np.concatenate(p) for p in zip(*parts, strict=True))
        if len(start) > limits.TUNED:
            raise InputError(
                f"{len(start):,} numbers are to be tuned, and the limit is {limits.TUNED}"
            )
        self.width, self.whole = self.high - self.low, whole.astype(bool)
        self.start = np.where((self.low <= start) & (start <= self.high), start, np.nan)

    def policy_at(self, point: Sequence[float]) -> Policy:
        own: dict[str, Any] = {"parameters": (parameters := dict(self._parameters))}
        first = 0
        for name, shape in self._shapes.items():
            values = np.reshape(point[first : first + np.prod(shape, dtype=int)], shape)
            values = values.round().astype(int) if self.whole[first] else values
            (own if self._is_own(name) else parameters)[name] = values.tolist()
            first += values.size
        level = own.get("order_up_to", self.policy.order_up_to)
        if "reorder_point" in own:
            own["reorder_point"] = min(own["reorder_point"], level)  # any higher is the same
        elif self.policy.reorder_point is not None:
            own["reorder_point"] = level - (self.policy.order_up_to - self.policy.reorder_point)
        return replace(self.policy, **own, method=None, warnings=())

    def _is_own(self, name: str) -> bool:
        return name in _OWN and name not in self._parameters

    def _checked(self, name: str, pair: Any) -> list[Any]:
        """The lowest, the highest and the present values, and whether they are whole."""
        read = {n for rule in rules_of(self.policy).values() for n in rule.parameters}
        own = [key for key in _OWN if not (self.policy.order_rule and key in _OF_THE_WISH)]
        if name not in read and not (self._is_own(name) and name in own):
            known = [*(n for n in self._parameters if n in read), *own]
            raise InputError(f"no rule of the policy reads it; {suggestion(name, known)}")
        now = getattr(self.policy, name) if self._is_own(name) else self._parameters.get(name)
        try:
            low, high = map(np.asarray, pair)
            whole = low.dtype.kind in "iu" and high.dtype.kind in "iu" and name != "smoothing"
            arrays = np.broadcast_arrays(low, high, np.nan if now is None else now, whole)
            flat = [np.ravel(array).astype(float) for array in arrays]
        except (TypeError, ValueError):
            raise InputError(
                f"they must be (lowest, highest), as numbers or in its shape, not {shown(pair)}"
            ) from None
        if not (np.isfinite(flat[:2]).all() and (flat[0] <= flat[1]).all()):
            raise InputError(f"they must be finite, with the lowest first, not {shown(pair)}")
        self._shapes[name] = arrays[0].shape
        return flat
