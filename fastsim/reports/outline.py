"""A result's locations as an indented tree, with the columns that apply to its network."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from fastsim.reports.document import Grid, Json
from fastsim.reports.numbers import amount, fixed

MARKS = ""  # the header of the last column, which holds words

# By header: the key that a row needs for such a cell, and how its value is printed.
Columns = Mapping[str, tuple[str, Callable[..., str]]]


def in_outline(stockpoints: Sequence[Json], depots: Sequence[Json]) -> list[Json]:
    """Order the locations depth first, adding their "depth". `depots` starts at the centre."""
    customers = defaultdict(list)
    for row in stockpoints:
        customers[row["supplier"]].append(row | {"is_depot": False})
    for row in depots:
        customers[row["supplier"]].append(row | {"is_depot": True})
    rows, waiting = [], [customers[None][0] | {"depth": 0}]
    while waiting:
        rows.append(row := waiting.pop())
        if row["is_depot"]:
            waiting += (c | {"depth": row["depth"] + 1} for c in reversed(customers[row["name"]]))
    return rows


def with_policy(result: Json) -> list[Json]:
    """The stockpoints of a plan or a result, each with its level and fraction as a depot has."""
    policy = result["policy"]
    parts = zip(result["stockpoints"], policy["levels"], policy["fractions"], strict=True)
    return [point | {"level": level, "fraction": fraction} for point, level, fraction in parts]


def location_grid(first: str, columns: Columns, rows: Sequence[Json]) -> Grid:
    cells = [
        [
            "  " * row.get("depth", 0) + row["name"],
            *(show(row[key]) if key in row else "" for key, show in columns.values()),
        ]
        for row in rows
    ]
    headers = [first, *columns]
    return Grid(headers, cells, left=[0, *(i for i, h in enumerate(headers) if h == MARKS)])


def estimated(digits: int | None = None, sign: str = "") -> Callable[[Json], str]:
    """Return a function that formats an estimate, to `digits` decimals or as an amount."""
    if digits is None:
        return lambda found: amount(found["estimate"], sign)
    return lambda found: fixed(found["estimate"], digits, sign)


STOCK_AND_COST: Columns = {"on hand": ("on_hand", estimated()), "cost": ("cost", estimated())}


class Outline:
    """Lays out the locations of a plan or a result, given as JSON, in a table."""

    def __init__(self, result: Json) -> None:
        self._result, network, depots = result, result["network"], result["depots"]
        self.costs, self.lost_sales = network["costs"], network["lost_sales"]
        # A lone depot that never has stock or costs needs no row.
        self.has_depots = bool(
            len(depots) > 1
            or depots[0]["holds_stock"]
            or network.get("order_cost")
            or depots[0].get("on_hand", {}).get("estimate")
        )
        self.is_plain = not (self.has_depots or any(network.values()))
        levels = [*result["policy"]["levels"], *(depot["level"] for depot in depots)]
        self._whole = not self.is_plain and all(level == round(level) for level in levels)

    def level(self, value: float) -> str:
        return fixed(value, 0) if self._whole and value == round(value) else amount(value)

    def rows(self, points: Sequence[Json], depots: Sequence[Json] | None = None) -> list[Json]:
        """Return rows for `points`, in order under each depot, with their levels and fractions.

        `depots` has figures to show in place of the depots' own.
        """
        own = {point["name"]: point for point in with_policy(self._result)}
        rows = [own[point["name"]] | point for point in points]
        if not self.has_depots:
            return rows
        above = [dict(depot) for depot in self._result["depots"]]
        for depot, figures in zip(above, depots or above, strict=True):
            depot |= figures
            if not depot["holds_stock"]:
                del depot["reserve"]
        for key in ("fraction", "imbalance"):  # nobody allocates to the central depot
            above[0].pop(key, None)
        return in_outline(rows, above)

    def grid(self, columns: Columns, rows: Sequence[Json], system: Json | None = None) -> Grid:
        first = "location" if self.has_depots else "stockpoint"
        last = [] if system is None else [{"name": "(system)", **system}]
        return location_grid(first, self.applying(columns), [*rows, *last])

    def applying(self, columns: Columns) -> Columns:
        """Drop the columns that say nothing about this network."""
        applies = {
            "target": any(point["target"] is not None for point in self._result["stockpoints"]),
            "reserve": any(depot["holds_stock"] for depot in self._result["depots"]),
            "backorders": not self.lost_sales,
            "cost": self.costs,
        }
        return {header: cell for header, cell in columns.items() if applies.get(cell[0], True)}

    def depot_columns(self) -> Columns:
        """Return columns for the level and the reserve, if the table has rows for depots."""
        columns = {"level": ("level", self.level), "reserve": ("reserve", self.level)}
        return columns if self.has_depots else {}

    def predicts(self, measure: str) -> bool:
        return any(p["predicted"][measure] is not None for p in self._result["stockpoints"])

    def echelons(self) -> Grid | str:
        """Return a table of stock and cost by echelon, or "" if there are no depots to show."""
        if not self.has_depots:
            return ""
        groups: dict[int | None, list[Json]] = defaultdict(list)
        for row in self.rows(self._result["stockpoints"]):
            groups[row["depth"] if row["is_depot"] else None].append(row)
        points = groups.pop(None)
        named = {f"depots of echelon {d + 1}" if d else "central depot": groups[d] for d in groups}
        measures = {"on_hand": ["on hand", "of all stock"], "cost": ["cost", "of all cost"]}
        if not self.costs:
            del measures["cost"]

        def cells(rows: list[Json], measure: str) -> list[str]:
            part = sum(row[measure]["estimate"] for row in rows)
            whole = self._result["system"][measure]["estimate"]
            return [amount(part), f"{part / whole:z.0%}" if whole else "-"]

        return Grid(
            ["where", "locations", *(header for pair in measures.values() for header in pair)],
            [
                [name, f"{len(rows):,}", *(cell for m in measures for cell in cells(rows, m))]
                for name, rows in (named | {"stockpoints": points}).items()
            ],
        )
