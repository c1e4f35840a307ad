"""What `allocate` shows a person, and the rows that it saves."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from fastsim.base.errors import listed
from fastsim.model.location import CENTRAL
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.fit_summary import MOST_ITEMS, failed_items
from fastsim.reports.network_summary import rules_line, terms
from fastsim.reports.numbers import amount, fixed
from fastsim.reports.outline import MARKS, Columns, in_outline, location_grid

COLUMNS = ("name", "supplier", "quantity", "level", "position", "wanted", "rationed", "forecast")

_MOST_DEPOTS = 10
_ROUNDING = 1e-9  # of sums of shares


def allocation_rows(allocation: Json) -> Iterator[Json]:
    """Yield a row for each shipment, led by the order as one to the central depot."""
    order = {"name": CENTRAL, "quantity": allocation["order"], "rationed": False}
    for row in (order | allocation["depot"], *allocation["shipments"]):
        whole = {"quantity": round(row["quantity"])} if allocation["network"]["pack"] else {}
        yield {column: row.get(column) for column in COLUMNS} | whole


def allocation_summary(allocation: Json) -> Document:
    policy = allocation.get("policy", {})
    lines = [
        _own_terms(policy) * ("order_rule" not in policy),
        rules_line(policy),
        terms(allocation["network"]),
    ]
    lines.append(_schedule(allocation["schedule"]))
    if history := allocation["history"]:
        lines.append(
            f"The forecasts are from {history['periods']:,} "
            f"period{'s' * (history['periods'] > 1)} of sales, "
            f"from {history['first']} to {history['last']}."
        )
    order = f"Order {_quantity(allocation['order'])}." if allocation["order"] else "Order nothing."
    return Document(
        "\n".join(filter(None, [order, *lines])),
        _shipments(_outline(allocation), allocation["network"]["pack"] or 1),
        _rationing(allocation),
        _nothing_for(_passed_over(allocation)),
    )


def _own_terms(policy: Json) -> str:
    told = {"reorder_point": "The reorder point is {}.", "order_cap": "Orders are capped at {}."}
    return " ".join(told[key].format(_quantity(policy[key])) for key in told if key in policy)


def _quantity(value: float) -> str:
    return fixed(value, 0) if abs(value - round(value)) < _ROUNDING else amount(value)


def _schedule(schedule: Json) -> str:
    today = f"The levels look ahead from {schedule.get('today')}. " * ("today" in schedule)
    return (today + _reviews(schedule)).strip()


def _reviews(schedule: Json) -> str:
    period, review = schedule["period"], schedule["review_period"]
    if period is None:
        taken = "Today is taken for a review, and every depot ships; --period follows the schedule."
        return taken * (review > 1)
    told = f"Period {period} is a review."
    if not schedule["review"]:
        told = f"Period {period} is no review; the next is period {period + -period % review}."
    if waiting := schedule["not_shipping"]:
        told += f" It is no shipping moment for {listed(waiting)}."
    return told


def _outline(allocation: Json) -> list[Json]:
    rationed = set(_rationed(allocation))
    shipments = [row | {"rationed": row["name"] in rationed} for row in allocation["shipments"]]
    suppliers = {row["supplier"] for row in shipments} - {CENTRAL}
    return in_outline(
        [row for row in shipments if row["name"] not in suppliers],
        [
            {"name": CENTRAL, "supplier": None, **allocation["depot"]},
            *(row for row in shipments if row["name"] in suppliers),
        ],
    )


def _shipments(rows: list[Json], pack: int) -> Grid:
    follows = any(row.get("forecast") is not None for row in rows)
    columns: Columns = {
        **({"forecast": ("forecast", lambda f: "" if f is None else amount(f))} if follows else {}),
        "level": ("level", _quantity),
        "position": ("position", _quantity),
        "wanted": ("wanted", _quantity),
        "ship": ("quantity", _quantity),
        **({"packs": ("quantity", lambda q: fixed(q / pack, 0))} if pack > 1 else {}),
        MARKS: ("rationed", lambda rationed: "RATIONED" * rationed),
    }
    return location_grid("location", columns, rows)


def _short_depots(allocation: Json) -> dict[str, list[Json]]:
    """The customers of each depot that rations. One that only rounds to packs does not."""
    customers = defaultdict(list)
    for row in allocation["shipments"]:
        customers[row["supplier"]].append(row)
    return {
        depot: rows
        for depot, rows in customers.items()
        if any(row["rationed"] for row in rows)
        and sum(row["wanted"] - row["quantity"] for row in rows) > _ROUNDING
    }


def _rationed(allocation: Json) -> list[str]:
    return [r["name"] for rows in _short_depots(allocation).values() for r in rows if r["rationed"]]


def _passed_over(allocation: Json) -> Iterator[str]:
    """Those that get nothing, though a customer of their depot that wants less gets some."""
    by_fractions = "ship_rule" not in allocation.get("policy", {})
    for rows in _short_depots(allocation).values() if by_fractions else ():
        least = min((row["wanted"] for row in rows if row["quantity"]), default=math.inf)
        yield from (row["name"] for row in rows if not row["quantity"] and row["wanted"] > least)


def _nothing_for(names: Iterable[str]) -> str:
    return (places := listed(names)) and (
        f"Nothing goes to {places}, though others that want less get some: each bears its "
        "fraction of the shortfall, which can be all that it wants."
    )


def _rationing(allocation: Json) -> str:
    lines = [
        f"Stock was rationed at {depot}: it ships {_total(rows, 'quantity')}, and its customers "
        f"want {_total(rows, 'wanted')}."
        for depot, rows in _short_depots(allocation).items()
    ]
    rest = len(lines) - _MOST_DEPOTS
    lines[_MOST_DEPOTS:] = [f"It was rationed at {rest:,} more depots."] * (rest > 0)
    return "\n".join(lines) or "No stock was rationed."


def _total(rows: list[Json], key: str) -> str:
    return _quantity(sum(row[key] for row in rows))


def allocated_items_summary(allocated: Json) -> Document:
    items, failures = allocated["items"], allocated["failures"]
    if len(items) == 1 and not failures:
        return allocation_summary(items[0])
    rationed = {entry["item"]: _rationed(entry) for entry in items}
    rows = [
        [
            entry["item"],
            _quantity(entry["order"]),
            _total([row for row in entry["shipments"] if row["supplier"] == CENTRAL], "quantity"),
            str(sum(row["quantity"] > 0 for row in entry["shipments"])),
            listed(rationed[entry["item"]], 3),
        ]
        for entry in items[:MOST_ITEMS]
    ]
    headers = ["item", "order", "leaves the depot", "shipments", "rationed"]
    schedules = dict.fromkeys(_schedule(entry["schedule"]) for entry in items)
    return Document(
        next(iter(schedules)) if len(schedules) == 1 else "",
        Grid(headers, rows, left=(0, 4)) if rows else "",
        f"The table stops at {MOST_ITEMS} items." * (len(items) > MOST_ITEMS),
        _nothing_for(f"{name} ({e['item']})" for e in items for name in _passed_over(e)),
        *failed_items(failures),
        f"{len(items):,} of {len(items) + len(failures):,} items were allocated, and stock was "
        f"rationed for {sum(map(bool, rationed.values())):,}. --item shows one's shipments, and "
        "--out saves all.",
    )
