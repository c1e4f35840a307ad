"""The commands and their flags. Nothing here imports NumPy or Numba."""

import argparse
from typing import Any, NoReturn

from fastsim.base import options
from fastsim.base.errors import InputError
from fastsim.base.version import VERSION
from fastsim.cli import flags
from fastsim.cli.flags import Parser, number
from fastsim.cli.history_flags import (
    add_backtest,
    add_fit,
    add_in_stock,
    add_replay,
    add_sales_layout,
    add_where,
)

_OPERANDS = {"fit": "HISTORY ", "backtest": "HISTORY ", "study": "STUDY ", "reproduce": ""}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Flags that are not given stay out, so the defaults are those of the Python functions.
        # An abbreviation could stop working when a flag is added.
        super().__init__(argument_default=argparse.SUPPRESS, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> Parser:
    parser = _Parser(
        prog="fastsim",
        description="Plan, simulate and run distribution networks: depots that supply stockpoints.",
    )
    parser.add_argument("--version", action="version", version=f"fastsim {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add_flags, name, purpose in (
        (_plan, "plan", "compute the order-up-to level and the allocation rule"),
        (_simulate, "simulate", "estimate the service that a policy gives"),
        (add_replay, "replay", "run a policy on given demand"),
        (_allocate, "allocate", "turn today's stock into the order and the shipments"),
        (_outlook, "outlook", "say which shelves may go empty in the coming periods"),
        (_calibrate, "calibrate", "keep a policy's fractions, and set its levels by simulation"),
        (_tradeoff, "tradeoff", "trace each stockpoint's fill rate against its stock"),
        (_compare, "compare", "compare policies on the same demand"),
        (add_fit, "fit", "make a network file from a sales history"),
        (add_backtest, "backtest", "plan on a history's past, and play what came after"),
        (_study, "study", "run or resume a study of many scenarios"),
        (_reproduce, "reproduce", "recompute the tables of Verrijdt and de Kok (1993)"),
    ):
        usage = "%(prog)s " + _OPERANDS.get(name, "NETWORK ")
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose.capitalize()}.", usage=usage + "[options]"
        )
        add_flags(command)
        command.add_argument("--json", action="store_true", help="print JSON")
    return parser


def _plan(parser: Parser) -> None:
    parser.add_argument("--method", metavar="M", help=flags.METHOD_HELP)
    flags.describe_methods(parser)
    flags.add_cap_orders(parser)
    _planning(parser)


def _calibrate(parser: Parser) -> None:
    parser.add_argument("--policy", metavar="FILE", required=True, help="a policy file (required)")
    flags.add_rules(parser)
    _planning(parser)


def _planning(parser: Parser) -> None:
    saved = "save the policy as .json, or its table as .csv; give it twice for both"
    parser.add_argument("--out", dest="outs", action="append", metavar="FILE", help=saved)
    unchecked = "show predictions, and do not simulate the finished plan"
    flags.add_off_switch(parser.add_argument, "simulation", unchecked)
    parser.add_argument("--seed", type=number, metavar="N", help="of its simulations (default: 0)")
    flags.add_workers(parser)
    flags.add_network(parser)


def _simulate(parser: Parser) -> None:
    flags.add_policy_choice(parser)
    flags.add_report(parser)
    parser.add_argument("--out", metavar="FILE", help="save the table as CSV")
    parser.add_argument("--replications-out", metavar="FILE", help="save every replication as CSV")
    flags.add_start(parser)
    flags.add_run(parser)
    flags.add_workers(parser)
    flags.add_network(parser)


def _allocate(parser: Parser) -> None:
    add = parser.add_argument
    add("--seed", type=number, metavar="N", help="for ties between packs (default: 0)")
    add("--out", metavar="FILE", help="save the order and the shipments as CSV")
    _today(parser)


def _outlook(parser: Parser) -> None:
    add = parser.add_argument
    columns = "a table with name, quantity and due (default: what is in transit arrives evenly)"
    add("--open", "--open-orders", dest="open_orders", metavar="FILE", help=columns)
    add("--periods", type=number, metavar="N", help=f"default: {options.OUTLOOK_PERIODS}")
    later = "what is now on its way there comes so many periods later; repeatable"
    add("--delay", action="append", metavar="NAME=N", help=later)
    add("--replications", type=number, metavar="N", help=f"default: {options.OUTLOOK_REPLICATIONS}")
    add("--confidence", type=number, metavar="P", help=f"default: {options.CONFIDENCE}")
    add("--seed", type=number, metavar="N", help="default: 0")
    add("--threads", type=number, metavar="N", help="default: all")
    add("--out", metavar="FILE", help="save every location and period as CSV")
    flags.add_report(parser)
    _today(parser)


def _today(parser: Parser) -> None:
    add = parser.add_argument
    add("--policy", metavar="FILE", help="a policy file; for all items, a study's policies.csv")
    flags.add_rules(parser)
    columns = "name, on_hand, in_transit, and perhaps reserved, backorders, forecast and item"
    add("--stock", metavar="FILE", required=True, help=f"a table with {columns} (required)")
    add("--history", metavar="FILE", help="recent sales, for levels that follow demand")
    schedule = "keep to the schedule of this period (default: a review, and every depot ships)"
    add("--period", type=number, metavar="T", help=schedule)
    every = "NETWORK is a table of items; implied if it is a folder from fit or study"
    add("--all-items", action="store_true", help=every)
    add("--method", metavar="M", help="for all items, whose plans to take, of several")
    add("--exclude", action="append", metavar="NAME", help="of the history, as in replay")
    add = parser.add_argument_group("what is known in advance").add_argument
    add("--today", metavar="DATE", help="in the profiles (default: the period after the history)")
    add("--forecasts", metavar="FILE", help="your own forecasts, from today on")
    add("--forecast-column", metavar="HEADER", help="of that file, or else of the history")
    add_in_stock(add)
    add = parser.add_argument_group("where the stock table is misread").add_argument
    named = "such as in_transit=Ordered, or reserved=none; repeatable, and columns add up"
    add("--stock-column", dest="stock_columns", action="append", metavar="FIELD=HEADER", help=named)
    add("--depot-name", metavar="NAME", help="what the table calls the central depot")
    add_where(add)
    add_sales_layout(parser)
    flags.add_network(parser, alone=False)


def _tradeoff(parser: Parser) -> None:
    flags.add_policy_choice(parser)
    points = f"on each curve (default: {options.CURVE_POINTS})"
    parser.add_argument("--points", type=number, metavar="N", help=points)
    parser.add_argument("--out", metavar="FILE", help="save the curves as CSV")
    flags.add_run(parser, to_precision=False)
    flags.add_workers(parser)
    flags.add_network(parser)


def _compare(parser: Parser) -> None:
    flags.describe_methods(parser)
    for kind, metavar, text in (
        ("method", "M", "a method to plan with; see below"),
        ("policy", "FILE", "a policy file; give two or more of these, the baseline first"),
    ):
        parser.add_argument(
            f"--{kind}",
            dest="choices",
            action="append",
            type=lambda value, kind=kind: (kind, value),  # type: ignore[misc]
            metavar=metavar,
            help=text,
        )
    flags.add_cap_orders(parser)
    flags.add_rules(parser)
    flags.add_report(parser)
    flags.add_start(parser)
    flags.add_run(parser)
    flags.add_workers(parser)
    flags.add_network(parser)


def _study(parser: Parser) -> None:
    parser.add_argument("file", metavar="STUDY", help="a TOML file that describes the study")
    parser.add_argument("--out", metavar="DIR", required=True, help="its folder (required)")
    flags.add_rules(parser, "the methods of your own that the study names")
    flags.add_report(parser)
    flags.add_workers(parser)


def _reproduce(parser: Parser) -> None:
    add = parser.add_argument
    add("--replications", type=number, metavar="N", help=f"default: {options.REPLICATIONS}")
    add("--seed", type=number, metavar="N", help=f"default: {options.PAPER_SEED}")
    flags.add_workers(parser)
