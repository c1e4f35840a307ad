"""What `backtest` shows a person, and the rows of its tables."""

from collections.abc import Iterator

from scipy.special import bdtrc

from fastsim.model.keys import DEFAULTS, GOODS, cells
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.fit_summary import (
    MOST_ITEMS,
    failed_items,
    profile_line,
    reading_summary,
    resampling,
)
from fastsim.reports.numbers import amount, fixed, interval, target
from fastsim.reports.outline import MARKS, STOCK_AND_COST, Columns, Outline, estimated, with_policy
from fastsim.reports.summaries import policy_line

_ADDED_UP = ("fill_rate", "on_hand", "stockpoints", "stockpoints_below")
_MARKS = {"below": "BELOW", "above": "above"}
_MEANINGS = {
    "below": "the plan does not fit the demand that came",
    "within": "so few periods cannot tell that from a plan on target",
    "above": "the plan held more stock than that demand needed",
}


def location_rows(backtest: Json) -> Iterator[Json]:
    """A row for each method and stockpoint, and for the depots if the printed table has them."""
    for result in backtest["results"]:
        for place in with_policy(result) + result["depots"] * Outline(result).has_depots:
            yield {
                "method": result["label"],
                "name": place["name"],
                "target": place.get("target"),
                **_service(place),
                **_whole_policy(result["policy"]),
                **{key: place.get(key) for key in ("level", "fraction", "supplier", "holds_stock")},
                **cells(result["network"], GOODS),
            }


def system_rows(backtest: Json) -> Iterator[Json]:
    for result in backtest["results"]:
        below = sum(point["chance"]["verdict"] == "below" for point in result["stockpoints"])
        yield {
            "method": result["label"],
            **_service(result["system"]),
            **_whole_policy(result["policy"]),
            **{f"{key}_at_equal_service": v for key, v in result.get("equal_service", {}).items()},
            "stockpoints": len(result["stockpoints"]),
            "stockpoints_below": below,
        }


def _service(row: Json) -> Json:
    """The measures and the range of chance at a location. A depot has only stock and cost."""
    chance = row.get("chance", {})
    return {
        "fill_rate": _estimate(row, "fill_rate"),
        "chance_low": chance.get("low"),
        "chance_high": chance.get("high"),
        "verdict": chance.get("verdict"),
        **{measure: _estimate(row, measure) for measure in ("on_hand", "backorders", "cost")},
    }


def _estimate(row: Json, measure: str) -> float | None:
    return row[measure]["estimate"] if measure in row else None


def _whole_policy(policy: Json) -> Json:
    return {"order_up_to": policy["order_up_to"], **cells(policy, DEFAULTS["policy"])}


def backtest_summary(backtest: Json) -> Document:
    blocks = [
        block
        for result in backtest["results"]
        for block in method_tables(backtest, result, result["stockpoints"])
    ]
    verdicts = "\n".join(" ".join(verdict(backtest, result)[:2]) for result in backtest["results"])
    return Document(
        reading_summary(backtest["fit"]["reading"]),
        periods_line(backtest),
        *blocks,
        verdicts,
        equal_service_table(backtest),
    )


def equal_service_table(backtest: Json) -> Grid | str:
    """The plans with and without a profile, side by side."""
    rows = [row for row in system_rows(backtest) if "on_hand_at_equal_service" in row]
    if not rows:
        return ""
    needed = f"on hand that would have served {fixed(rows[0]['fill_rate_at_equal_service'], 3)}"
    figures = [
        [
            r["method"],
            fixed(r["fill_rate"], 3),
            amount(r["on_hand"]),
            amount(r["on_hand_at_equal_service"]),
        ]
        for r in rows
    ]
    return Grid(["plan", "fill rate", "on hand", needed], figures)


def periods_line(backtest: Json) -> str:
    fitted, held, history = backtest["fitted"], backtest["held_out"], backtest["fit"]["history"]
    return (
        f"Fitted to {fitted['periods']:,} periods, from {fitted['first']} to {fitted['last']}: "
        f"{history['distribution']}{resampling(history)}\n"
        + f"{profile_line(history)}\n".lstrip()
        + f"Played on the next {held['periods']:,}, from {held['first']} to {held['last']}"
    )


def method_tables(backtest: Json, result: Json, points: list[Json]) -> list[str | Grid]:
    outline = Outline(result)
    columns: Columns = {
        **outline.depot_columns(),
        "target": ("target", target),
        "fill rate": ("fill_rate", estimated(3)),
        _range_header(backtest["run"]): ("chance", lambda chance: interval(chance, 3)),
        **STOCK_AND_COST,
        MARKS: ("chance", lambda chance: _MARKS.get(chance["verdict"], "")),
    }
    table = outline.grid(columns, outline.rows(points), result["system"])
    named = result | {"policy": result["policy"] | {"method": result["label"]}}
    return [policy_line(named), table, outline.echelons()]


def _range_header(run: Json) -> str:
    return f"{100 * run['confidence']:g}% range of chance"


def verdict(backtest: Json, result: Json) -> tuple[str, str, bool]:
    """Return the verdicts on the whole network and on its stockpoints, and if either is bad."""
    system, points = result["system"], result["stockpoints"]
    side = system["chance"]["verdict"]
    cost = f" and a cost of {amount(system['cost']['estimate'])} a period"
    below = sum(point["chance"]["verdict"] == "below" for point in points)
    on_stockpoints, too_many = _stockpoints_below(below, len(points), backtest["run"])
    return (
        f"{result['label']} served {fixed(system['fill_rate']['estimate'], 3)} with "
        f"{amount(system['on_hand']['estimate'])} on hand{cost * result['network']['costs']}, "
        f"{side} the range of chance: "
        f"{_MEANINGS[side]}.",
        on_stockpoints,
        side == "below" or too_many,
    )


def _stockpoints_below(below: int, count: int, run: Json) -> tuple[str, bool]:
    """Return a sentence, and whether chance would seldom put so many below their range."""
    outside = 1 - run["confidence"]
    too_many = bool(below and bdtrc(below - 1, count, outside / 2) < outside)
    more = ", which is more than chance explains" * too_many
    return f"Stockpoints below their range: {below:,} of {count:,}{more}.", too_many


def items_summary(overview: Json) -> Document:
    items = list(dict.fromkeys(row["item"] for row in overview["systems"]))
    shown = set(items[:MOST_ITEMS])
    rows = [row for row in overview["systems"] if row["item"] in shown]
    return Document(
        reading_summary(overview["reading"]) if overview["reading"] else "",
        items_table(overview, rows) if rows else "",
        f"The table stops at {MOST_ITEMS} items; --out saves all." * (len(items) > MOST_ITEMS),
        *failed_items(overview["failures"]),
        "\n".join(" ".join(parts[:2]) for parts in item_verdicts(overview)),
    )


def items_table(overview: Json, systems: list[Json]) -> Grid:
    rows = [
        [
            row["item"],
            row["method"],
            f"{row['smoothing']:g}",
            fixed(row["fill_rate"], 3),
            interval({"low": row["chance_low"], "high": row["chance_high"]}, 3),
            amount(row["on_hand"]),
            f"{row['stockpoints_below']:,} of {row['stockpoints']:,}",
            _MARKS.get(row["verdict"], ""),
        ]
        for row in systems
    ]
    headers = ["item", "method", "smoothing", "fill rate", _range_header(overview["run"])]
    return Grid([*headers, "on hand", "stockpoints below", ""], rows, left=(0, 1, 7))


def item_verdicts(overview: Json) -> list[tuple[str, str, bool]]:
    """For each method, the verdict on the items, the details, and whether either is bad."""
    verdicts = []
    for method in dict.fromkeys(row["method"] for row in overview["systems"]):
        rows = [row for row in overview["systems"] if row["method"] == method]
        below = sum(row["verdict"] == "below" for row in rows)
        total = {key: sum(row[key] for row in rows) for key in _ADDED_UP}
        on_stockpoints, too_many = _stockpoints_below(
            total["stockpoints_below"], total["stockpoints"], overview["run"]
        )
        first = f"{method} fell below the range of chance for {below:,} of {len(rows):,} items."
        needed = [row.get("on_hand_at_equal_service") for row in rows]
        equal = (
            ""
            if None in needed
            else f" At equal service it would have taken {amount(sum(needed))}."
        )
        details = (
            f"The mean fill rate over all items is {fixed(total['fill_rate'] / len(rows), 3)}, "
            f"with {amount(total['on_hand'])} on hand in all.{equal} {on_stockpoints}"
        )
        verdicts.append((first, details, below > 0 or too_many))
    return verdicts
