"""The flags of the commands that read a history of sales."""

import argparse
from typing import Any

from fastsim.base import options
from fastsim.cli import flags
from fastsim.cli.flags import Parser, number


def add_fit(parser: Parser) -> None:
    add = parser.add_argument
    add("--out", metavar="FILE", help="save the network as TOML; with --all-items, a folder")
    _add_history(parser)


def add_backtest(parser: Parser) -> None:
    add = parser.add_argument
    later = f"the later part, as a share or a count of periods (default: {options.HOLDOUT})"
    add("--holdout", metavar="PART", help=later)
    methods = f"repeatable; see below (default: {' and '.join(options.BACKTEST_METHODS)})"
    add("--method", dest="methods", action="append", metavar="M", help=methods)
    flags.describe_methods(parser)
    flags.add_cap_orders(parser)
    add("--seed", type=number, metavar="N", help="of its simulations (default: 0)")
    add(
        "--confidence",
        type=number,
        metavar="P",
        help=f"of the range (default: {options.CONFIDENCE})",
    )
    add("--out", metavar="FILE", help="save the table as CSV")
    flags.add_report(parser)
    _add_history(parser)


def _add_history(parser: Parser) -> None:
    add = parser.add_argument
    add("history", metavar="HISTORY", help="a table of sales: CSV, Excel or Parquet")
    add("--all-items", action="store_true", help="each item of the table, in place of --item")
    add = parser.add_argument_group("required").add_argument
    required: dict[str, Any] = {"type": flags.lead_time, "metavar": "L", "required": True}
    depot_lead_time = add("--depot-lead-time", help="from order to depot", **required)
    random = "from the depot to each stockpoint; a random one as 2:0.7,3:0.3"
    lead_time = add("--lead-time", help=random, **required)
    target = add(
        "--target", type=number, metavar="P", required=True, help="each stockpoint's fill rate"
    )
    add = parser.add_argument_group("the network").add_argument
    add(
        "--stockpoints",
        action=_InPlaceOf,
        const=(depot_lead_time, lead_time, target),
        metavar="FILE",
        help="a table of locations with their own lead_time, target, costs and supplier, in place "
        "of those flags",
    )
    add("--holding-cost", type=number, metavar="H", help="at each stockpoint (default: 1)")
    add(
        "--shortage-cost",
        action=_InPlaceOf,
        const=(target,),
        type=number,
        metavar="B",
        help="at each stockpoint, beside --target or in its place",
    )
    flags.add_network_settings(add)
    add(
        "--distribution",
        metavar="NAME",
        help=f"{', '.join(options.DISTRIBUTIONS)} (default: history)",
    )
    add(
        "--block-length",
        type=number,
        metavar="N",
        help="periods to resample together (default: chosen)",
    )
    add = parser.add_argument_group("what is known in advance").add_argument
    add("--forecast-column", metavar="HEADER", help="your own forecast of each row's sales")
    add("--season", type=number, metavar="N", help="the periods in a season, such as 52 or 7")
    cause = "a column such as a promotion or a price; repeatable"
    add("--known", action="append", metavar="HEADER", help=cause)
    add_in_stock(add)
    add = parser.add_argument_group("which locations and rows").add_argument
    repeatable: dict[str, Any] = {"action": "append", "metavar": "NAME"}
    add("--location", dest="locations", help="only this; repeatable", **repeatable)
    add("--exclude", help="not this; repeatable", **repeatable)
    add("--keep", help="a location that only looks like a total, new or closed", **repeatable)
    add_where(add)
    add_sales_layout(parser)
    flags.add_dialect(parser)
    flags.add_workers(parser)


def add_replay(parser: Parser) -> None:
    add = parser.add_argument
    add("--policy", metavar="FILE", required=True, help="a policy file (required)")
    flags.add_rules(parser)
    add("--demand", metavar="FILE", required=True, help="a table, or a .npy of paths (required)")
    flags.add_measures(add)
    add("--confidence", type=number, metavar="P", help=f"default: {options.CONFIDENCE}")
    add("--warmup", type=number, metavar="N", help="periods that are not counted (default: 0)")
    add("--seed", type=number, metavar="N", help="for random lead times (default: 0)")
    add("--path-out", metavar="FILE", help="save every period as CSV")
    add("--exclude", action="append", metavar="NAME", help="as in fit; not one of the network's")
    add_where(add)
    add_sales_layout(parser)
    flags.add_workers(parser)
    flags.add_network(parser, alone=False)


def add_in_stock(add: Any) -> None:
    unknown = "a column or a file that says when there was stock; other periods are unknown"
    add("--in-stock", metavar="WHERE", help=unknown)


def add_where(add: Any) -> None:
    only = "take only the rows with this value; repeatable"
    add("--where", action="append", metavar="COLUMN=VALUE", help=only)


def add_sales_layout(parser: Parser) -> None:
    add = parser.add_argument_group("which demand").add_argument
    add("--item", metavar="NAME", help="the item to take, of several")
    periods = ", ".join(options.CALENDAR_PERIODS)
    add("--per", metavar="PERIOD", help=f"add up dated rows by {periods}")
    add("--from", dest="start", metavar="DATE", help="the first date or period to use")
    add("--to", dest="end", metavar="DATE", help="the last date or period to use")
    add("--missing", metavar="MEANING", help="a missing figure is unknown or zero")
    add("--repeated", metavar="RULE", help="of repeated rows take the sum or the first")
    add = parser.add_argument_group("where the table is misread").add_argument
    add("--layout", metavar="NAME", help=", ".join(options.LAYOUTS))
    for role in ("period", "year", "location", "quantity", "item"):
        add(f"--{role}-column", metavar="HEADER", help=f"the column with the {role}, or none")
    add("--date-order", metavar="ORDER", help="dmy, mdy or ymd")


class _InPlaceOf(argparse.Action):
    """A flag that makes some required ones optional."""

    def __call__(self, parser: Parser, flags: Any, value: Any, _: str | None = None) -> None:
        setattr(flags, self.dest, value)
        for action in self.const:
            action.required = False
