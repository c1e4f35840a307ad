"""The rows and the summary of an outlook, for one network or an assortment."""

from collections.abc import Iterator
from typing import NamedTuple

from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.fit_summary import failed_items
from fastsim.reports.numbers import amount, fixed, interval

MOST_ROWS = 20

_MOST_PERIODS = 13
_MEASURES = ("shortage_chance", "chance_so_far", "short", "on_hand", "order")


class Risk(NamedTuple):
    """One stockpoint's chance of a shortage in any period of an outlook."""

    outlook: Json  # of its network
    point: Json

    @property
    def chance(self) -> Json:
        return self.point["periods"][-1]["chance_so_far"]

    @property
    def period(self) -> int:
        """That by which half of the first shortages have come."""
        half = self.chance["estimate"] / 2
        return next(r for r in self.point["periods"] if r["chance_so_far"]["estimate"] >= half)[
            "period"
        ]

    @property
    def short(self) -> float:
        return sum(row["short"]["estimate"] for row in self.point["periods"])

    @property
    def label(self) -> str:
        item = self.outlook.get("item")
        return self.point["name"] if item is None else f"{item} at {self.point['name']}"


def networks_in(document: Json) -> list[Json]:
    return document.get("items", [document])


def gravest_first(document: Json) -> list[Risk]:
    """By the chance, and among equals by the units that will be short."""
    risks = [Risk(own, point) for own in networks_in(document) for point in own["stockpoints"]]
    return sorted(risks, key=lambda risk: (-risk.chance["estimate"], -risk.short))


def outlook_rows(document: Json) -> Iterator[Json]:
    for own in networks_in(document):
        item = {"item": own["item"]} if "item" in own else {}
        for place in own["stockpoints"] + own["depots"]:
            for t, row in enumerate(place["periods"]):
                order = {"order": own["orders"][t]["quantity"]} if place is own["depots"][0] else {}
                yield {
                    **item,
                    "name": place["name"],
                    "period": t,
                    "date": own["dates"] and own["dates"][t],
                    "due": row["due"],
                    **{
                        measure + suffix: (row | order).get(measure, {}).get(part)
                        for measure in _MEASURES
                        for part, suffix in (("estimate", ""), ("low", "_low"), ("high", "_high"))
                    },
                }


def when(outlook: Json, period: int) -> str:
    if outlook["dates"]:
        return outlook["dates"][period]
    return f"period {period}" if period else "today"


def headline(risks: list[Risk]) -> tuple[str, bool]:
    """The first sentence, and whether it is bad news."""
    periods, worst = risks[0].outlook["run"]["periods"], risks[0]
    if not worst.chance["estimate"]:
        return f"No replication ran short anywhere in the next {periods:,} period(s).", False
    likely = sum(risk.chance["estimate"] > 0.5 for risk in risks)
    told = (
        f"Most likely to run short in the next {periods:,} period(s): {worst.label}, with a chance "
        f"of {fixed(worst.chance['estimate'], 2)}, from {when(worst.outlook, worst.period)}. "
        f"{likely:,} of {len(risks):,} stockpoints are more likely to run short than not."
    )
    return told, bool(likely)


def risk_table(risks: list[Risk]) -> Grid:
    confidence = f"{100 * risks[0].outlook['run']['confidence']:g}% interval"
    rows = [
        [
            risk.label,
            fixed(risk.chance["estimate"], 3),
            interval(risk.chance, 3),
            when(risk.outlook, risk.period) if risk.chance["estimate"] else "-",
            amount(risk.short),
            amount(risk.point["net_stock"]),
        ]
        for risk in risks
    ]
    headers = ["stockpoint", "chance", confidence, "likely from", "units short", "stock now"]
    return Grid(headers, rows, left=(0, 3))


def period_table(outlook: Json, risks: list[Risk]) -> Grid:
    """The chance of a shortage in each period, and the mean order."""
    periods = range(min(len(outlook["orders"]), _MOST_PERIODS))
    rows = [
        [
            r.label,
            *(fixed(r.point["periods"][t]["shortage_chance"]["estimate"], 2) for t in periods),
        ]
        for r in risks
    ]
    if "item" not in outlook:
        orders = (outlook["orders"][t]["quantity"]["estimate"] for t in periods)
        rows.append(["(mean order)", *map(amount, orders)])
    return Grid(["chance in period", *map(str, periods)], rows)


def run_lines(document: Json) -> str:
    owns = networks_in(document)
    run, delays = owns[0]["run"], {n: late for own in owns for n, late in own["delays"].items()}
    todays = {own["dates"] and own["dates"][0] for own in owns}
    today = f", {owns[0]['dates'][0]}" if len(todays) == 1 and all(todays) else ""
    lines = [f"{run['replications']:,} replications, seed {run['seed']}. Period 0 is today{today}."]
    lines += (
        f"What is on its way to {n} is {late:,} period(s) late." for n, late in delays.items()
    )
    return "\n".join(lines)


def outlook_summary(document: Json) -> Document:
    risks, failed = gravest_first(document), failed_items(document.get("failures", []))
    if not risks:
        return Document(*failed)
    shown, first = risks[:MOST_ROWS], risks[0].outlook
    cut = len(risks) > MOST_ROWS or first["run"]["periods"] > _MOST_PERIODS
    return Document(
        headline(risks)[0],
        risk_table(shown),
        period_table(first, shown),
        run_lines(document) + "\n--out saves every location and period." * cut,
        *failed,
    )
