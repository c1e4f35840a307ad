"""A policy's own rules for the kernel: the arrays that they see, and their machine code."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from fastsim.base.errors import ResourceError, RuleError
from fastsim.base.machine import Host
from fastsim.base.quiet import ignoring_warnings
from fastsim.engine import rule_faults
from fastsim.engine.nodes import node_order
from fastsim.model.keys import RULES
from fastsim.model.lead_time import longest, mean_drawn
from fastsim.model.network import Network, mean_below, per_location, per_stockpoint, tree_of
from fastsim.model.policy import Policy, levels_and_fractions, rules_of, rules_read
from fastsim.model.rule import Rule
from fastsim.model.schedule import lead_times
from fastsim_kernels import layout
from fastsim_kernels.layout import COUNT, DEPOT_NUMBER, FIRST, LANES, NODE, Field
from fastsim_kernels.workspace import aligned

_SEEN = (
    "position",
    "level",
    "forecast",
    "last_demand",
    "net_stock",
)  # the first rows of `Rules.seen`

Views = dict[str, tuple[Field, ...]]

_compiling = threading.Lock()
_compiled: dict[tuple[Any, ...], Any] = {}  # the code, or the reason that there is none


@dataclass(frozen=True, eq=False)
class OwnRules:
    """All that a worker needs to run a policy's rules. `facts` and `names` are by node."""

    rules: dict[str, Rule]
    parameters: Mapping[str, Any]
    facts: dict[str, Any]
    names: list[str]
    due_periods: int

    def differs_from(self, other: "OwnRules") -> bool:
        ours, theirs = ([rule.code_hash for rule in own.rules.values()] for own in (self, other))
        return ours != theirs or self.parameters != other.parameters


def prepare_rules(network: Network, policy: Policy) -> OwnRules | None:
    if not (rules := rules_of(policy)):
        return None
    tree, order = tree_of(network), node_order(network)
    facts = {
        "index": np.arange(len(tree)),
        "fraction": tree.shares(levels_and_fractions(policy, network)[1]),
        "mean": mean_below(network),
        "sd": np.sqrt(tree.below(per_stockpoint(network, "sd") ** 2)),
        "lead_time": lead_times(network, mean_drawn),
        "target": tree.padded(per_stockpoint(network, "target"), np.nan),
        "holds_stock": per_location(network, "holds_stock") > 0,
        **{key: per_location(network, key) for key in ("holding_cost", "shortage_cost")},
    }
    return OwnRules(
        rules,
        policy.parameters or {},
        {name: values[order] for name, values in facts.items()},
        [tree.names[j] for j in order],
        rules_read(policy, "due") * (max(int(lead_times(network, longest).max()), 1) + 1),
    )


class RuleCalls:
    """The rules in one call of the kernel, which takes `arrays`."""

    def __init__(self, own: OwnRules, start: layout.State, host: Host) -> None:
        self._own, nodes = own, len(own.names)
        shapes = (
            (len(_SEEN) + 1, nodes),
            (own.due_periods, nodes),
            start.memory.shape[1:3],
            (nodes,),
        )
        needed = 8 * LANES * sum(map(math.prod, shapes)) * host.threads
        host.require_memory(needed, "what these rules read", "use fewer threads, or less memory=")
        seen, due, memory, asked = arrays = [aligned((*shape, LANES)) for shape in shapes]
        for array in arrays:
            array[...] = 0

        self._entries, self._kept = [0] * layout.CALL_ENTRIES, dict[int, Any]()
        by_lane = dict(zip(_SEEN, seen, strict=False)) | {"due": due.swapaxes(0, 1)}
        of_customers = self._fields(by_lane, FIRST, by_lane=True) + self._fields(own.facts, FIRST)
        of_depot = {"on_hand": seen[layout.NET_STOCK], "position": seen[layout.OWN_POSITION]}
        views = {
            "depot": (
                *(f._replace(row=NODE, axes=f.axes - 1) for f in of_customers),
                *self._fields(of_depot, NODE, by_lane=True),
                *self._fields({"memory": memory}, DEPOT_NUMBER, by_lane=True, writable=True),
                Field("period", np.dtype(np.int64), layout.PERIOD, None, 0, False, False),
            ),
            "customers": of_customers,
            "p": self._fields({k: np.asarray(v, float) for k, v in own.parameters.items()}, None),
            "out": self._fields({"ship": asked}, FIRST, by_lane=True, writable=True),
        }
        as_given = self._fields({k: np.asarray(v) for k, v in own.parameters.items()}, None)
        table = np.array(self._entries)
        table[layout.WIDTH], self._kept[layout.PERIOD] = LANES, table[layout.PERIOD, ...]

        codes, self._views = {}, {}
        for key, rule in own.rules.items():
            codes[key], self._views[key] = _machine_code(key, rule, views, as_given)
        order, ship = (codes[key].code.address if key in codes else 0 for key in RULES)

        def first_with(*names: str) -> int:
            """The first node at which a rule reads any of these."""
            if ship and "on_hand" not in names:  # which the kernel hands to a ship rule anyway
                return 0
            if any(not code.of_customers.isdisjoint(names) for code in codes.values()):
                return 0
            return nodes - any(not code.of_depot.isdisjoint(names) for code in codes.values())

        first_nodes = first_with(*_SEEN[:-1]), first_with("net_stock", "on_hand")
        self.arrays = layout.Rules(order, ship, table, *first_nodes, *arrays)

    def _fields(
        self, arrays: dict[str, Any], row: int | None, by_lane: bool = False, writable: bool = False
    ) -> tuple[Field, ...]:
        """Enter the arrays in the table."""
        fields = []
        for name, array in sorted(arrays.items()):
            entry, axes = len(self._entries), array.ndim - by_lane
            self._kept[entry] = array
            self._entries.append(array.ctypes.data if array.ndim else int(array.view(np.int64)))
            for axis in range(axes):
                self._entries += array.shape[axis], array.strides[axis]
            axes -= row not in (None, FIRST)
            fields.append(Field(name, array.dtype, entry, row, axes, by_lane, writable))
        return tuple(fields)

    def raise_any_fault(self, total_mean: float, replications: range) -> None:
        """Say what went wrong. Only a fault in one of the `replications` is told by its number."""
        table = self.arrays.table
        if not table[layout.FAULT]:
            return
        key, first = RULES[table[layout.RULE]], table[FIRST]
        rule, customers = self._own.rules[key], self._own.names[first : first + table[COUNT]]
        asked = self.arrays.asked[first : first + table[COUNT]]
        if table[layout.FAULT] == layout.RAISED:
            is_order = key == RULES[0]
            lane = int(np.argmax(asked[0] == layout.NO_WISH) if is_order else table[layout.LANE])
            *seen, _ = (self._in_python(fields, lane) for fields in self._views[key].values())
            cause = rule_faults.what_it_raised(rule, seen + [np.zeros(len(asked))] * (not is_order))
        elif key == RULES[0]:
            lane, cause = rule_faults.impossible_wish(asked[0], total_mean)
        else:
            stock = self.arrays.seen[layout.NET_STOCK, table[NODE]]
            lane, cause = rule_faults.impossible_shipments(asked, stock, customers, total_mean)
        replication = table[layout.REPLICATION] + lane
        which = f" of replication {replication}" * (replication in replications[1:])
        raise RuleError(
            f"{rule_faults.called(key, rule)} failed in period {table[layout.PERIOD]}{which} at "
            f"{self._own.names[table[NODE]]!r}: {cause}"
        )

    def _in_python(self, fields: tuple[Field, ...], lane: int) -> "_Seen":
        table, values = self.arrays.table, {}
        for field in fields:
            array = self._kept[field.entry]
            if field.row is not None:
                row = table[field.row]
                array = array[row : row + table[COUNT]] if field.row == FIRST else array[row, ...]
            array = array[..., lane] if field.by_lane else array
            values[field.name] = array if field.axes else array.item()
        return _Seen(**values)


class _Seen(SimpleNamespace):
    """A view, for a rule that is run in Python."""

    def __len__(self) -> int:
        return len(self.index)


def _machine_code(
    key: str, rule: Rule, views: Views, as_given: tuple[Field, ...]
) -> tuple[Any, Views]:
    """Whole parameters are floats if the rule allows, so that a fraction compiles nothing new."""
    for tried in (views, views | {"p": as_given}):
        if not isinstance(code := _compile(key, rule, tried), str):
            return code, tried
    raise RuleError(code)


def _compile(key: str, rule: Rule, views: Views) -> Any:
    """The machine code of a rule, or a message on why it does not compile."""
    from fastsim_kernels.rule_compiler import checks_indices, compile_rule

    if not checks_indices():
        raise ResourceError(
            "own rules need the checks that NUMBA_BOUNDSCHECK=0 turns off; unset it"
        )
    signature = key, rule.name, rule.code_hash, *views.values()
    with _compiling:
        if signature not in _compiled:
            try:
                with ignoring_warnings():
                    _compiled[signature] = compile_rule(RULES.index(key), rule.functions, views)
            except Exception as error:  # Numba has many kinds
                _compiled[signature] = rule_faults.why_not_compiled(key, rule, views, error)
        return _compiled[signature]
