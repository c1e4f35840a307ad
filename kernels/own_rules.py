"""Asking a user's rules, which `rule_compiler` has compiled apart, and checking what they answer.

The rules get their own account of positions and levels. The period loop's is ahead of them, since
it books a period's demand together with its shipments. And a level minus a gap would not give
exactly the whole number that a rule may be waiting for.

After a fault nothing here changes any more, so that Python finds what the rule saw.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .compiler import inner
from .lanes import Lanes, any_true, as_float64, maximum, minimum, where
from .layout import (
    COUNT,
    DEPOT_NUMBER,
    FAULT,
    FIRST,
    FORECAST,
    GIVEN,
    IMPOSSIBLE,
    LARGEST_WISH,
    LAST_DEMAND,
    LEVEL,
    NEGLIGIBLE,
    NET_STOCK,
    NO_WISH,
    NODE,
    ORDER_RULE,
    OWN_POSITION,
    PERIOD,
    POSITION,
    RULE,
    SHIP_RULE,
    Network,
    Rules,
    Span,
    Workspace,
)
from .memory import add_to, array_part, load, store
from .transit import load_due, periods_ahead

_ALL = 1 - 1e-12  # of the stock; what a rule leaves beyond this is rounding


@inner
def ask_for_wish(network: Network, rules: Rules, work: Workspace, span: Span) -> Lanes:
    central = len(network.locations) - 1
    if rules.order == GIVEN:
        return load(rules.asked, central)
    if rules.table[FAULT]:
        return as_float64(0.0)
    if rules.first_stock_seen <= central:
        _show_stock(network, rules, work, central, span)
    store(rules.seen, (OWN_POSITION, central), load(rules.seen, (POSITION, central)))
    store(rules.asked, network.locations[central].customers, NO_WISH)
    _ask(network, rules, work, ORDER_RULE, central, span)
    wish = load(rules.asked, network.locations[central].customers)
    _require_possible(network, rules, wish, wish, as_float64(LARGEST_WISH))
    return wish


@inner
def ask_for_shipments(
    network: Network, rules: Rules, work: Workspace, node: int, stock: Lanes, span: Span
) -> tuple[Lanes, Lanes]:
    """Put the shipments in `work.scratch`. Returns their scale and their sum."""
    depot, total, lowest = network.locations[node], as_float64(0.0), as_float64(0.0)
    if rules.table[FAULT]:
        return total, total
    if rules.ship != GIVEN:
        position = load(rules.seen, (POSITION, node)) + load(work.shipments, (span.slot, node))
        store(rules.seen, (OWN_POSITION, node), position)
        store(rules.seen, (NET_STOCK, node), stock)
        for c in range(depot.customers, depot.end):
            store(rules.asked, c, 0.0)
        _ask(network, rules, work, SHIP_RULE, node, span)
    for c in range(depot.customers, depot.end):
        asked = load(rules.asked, c)
        shipment = where(asked < 0.0, 0.0, asked)  # which keeps a NaN
        store(work.scratch, c, shipment)
        total, lowest = total + shipment, minimum(lowest, asked - shipment)
    if rules.ship != GIVEN:  # an agent explores, so its shipments are only mended
        _require_possible(network, rules, lowest, total, stock * (1 + NEGLIGIBLE))
    empties = stock * _ALL < total
    return where(empties, stock / maximum(total, 1e-300), 1.0), where(empties, stock, total)


@inner
def note_period(network: Network, rules: Rules, work: Workspace, span: Span) -> None:
    """Bring what the rules see to the end of the period, after any sales have been lost."""
    seen = rules.seen
    for node in range(rules.first_seen, 0 if rules.table[FAULT] else len(network.locations)):
        demand = load(work.demand, (span.row, node))
        sold = demand - load(work.scratch, node) if network.lost_sales else demand
        add_to(seen, (POSITION, node), load(work.shipments, (span.slot, node)) - sold)
        store(seen, (LAST_DEMAND, node), demand)
        if len(work.needs):
            add_to(seen, (LEVEL, node), load(work.needs, (span.row, node)) - demand)
            store(seen, (FORECAST, node), load(work.forecasts, node))


@inner
def _ask(network: Network, rules: Rules, work: Workspace, rule: int, node: int, span: Span) -> None:
    """Call a rule for all lanes of a depot."""
    depot, table = network.locations[node], rules.table
    for c in range(max(depot.customers, rules.first_stock_seen), depot.end):
        _show_stock(network, rules, work, c, span)
    if len(rules.due):
        _show_due(network, rules, work, node, span, rule == SHIP_RULE)
        for c in range(depot.customers, depot.end):
            _show_due(network, rules, work, c, span, False)
    table[RULE], table[PERIOD], table[NODE] = rule, span.now, node
    table[DEPOT_NUMBER] = depot.total - len(network.locations)
    table[FIRST], table[COUNT] = depot.customers, depot.end - depot.customers
    _call(rules.ship if rule == SHIP_RULE else rules.order, table)


@inner
def _show_stock(network: Network, rules: Rules, work: Workspace, node: int, span: Span) -> None:
    """Show a location's net stock with what is due today, which it has not taken in yet."""
    location, stock = network.locations[node], 0.0 - load(work.backlog, (node, 0))
    if periods_ahead(location):
        stock += load_due(work, location, span.now, span.slot, 0)
    store(rules.seen, (NET_STOCK, node), stock)


@inner
def _show_due(
    network: Network, rules: Rules, work: Workspace, node: int, span: Span, sent_today: bool
) -> None:
    location = network.locations[node]
    known = periods_ahead(location) + (sent_today and location.transit < 0)
    for ahead in range(1, min(len(rules.due), periods_ahead(location) + 1)):
        due = as_float64(0.0)
        if ahead < known:
            due = load_due(work, location, span.now, span.slot, ahead)
        store(rules.due, (ahead, node), due)


@inner
def _require_possible(
    network: Network, rules: Rules, lowest: Lanes, total: Lanes, most: Lanes
) -> None:
    slack = NEGLIGIBLE * network.total_mean
    possible = where(total < most + slack, lowest, -LARGEST_WISH)  # no NaN is below anything
    if any_true(possible < -slack) and not rules.table[FAULT]:
        rules.table[FAULT] = IMPOSSIBLE


@intrinsic
def _call(_: Any, address: Any, table: Any) -> Any:
    """Call the C function at an address, with a pointer to the table."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = array_part(context, builder, table, args[1], "data")
        function = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), [data])

    return types.void(types.int64, table), emit
