"""Groups of flags that several commands share. A flag's name is that of its Python keyword."""

import argparse
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

from fastsim.base import options
from fastsim.model.keys import KEYS, NETWORK_SETTINGS

Parser = argparse.ArgumentParser
Flags = dict[str, Any]  # those that were given

METHOD_HELP = f"how to plan; see below (default: {options.DEFAULT_METHOD})"

_PURPOSES = {
    "calibrated": "fixed levels that are on target in simulation",
    "adaptive": "the same, with levels that follow demand where it moves",
    "linear": "instant, and always has a plan; may miss by a few points",
    "exact": "the paper's equations, solved exactly; for research",
    "decomposition": "the paper's quickest approximation; for research",
    "group": "the paper's search that moves all fractions at once",
    "worst-case": "the paper's search that moves one fraction at a time",
}


def number(text: str) -> int | float:
    """Also 1e6 and 95%. The function that gets the value checks its range."""
    try:
        value = Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        return int(value) if abs(value) < 10**25 and value == int(value) else float(value)
    except (InvalidOperation, ArithmeticError, ValueError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def precision(text: str) -> Any:
    if "=" not in text:
        return number(text)
    pairs = (pair.partition("=") for pair in text.split(","))
    return {
        name.strip().replace("-", "_"): width if width.endswith("%") else number(width)
        for name, _, width in pairs
    }


def add_measures(add: Callable[..., object]) -> None:
    further = "ready_rate, cycle_service, wait, orders or bullwhip, beside the usual; repeatable"
    add("--measure", dest="measures", action="append", metavar="NAME", help=further)


def lead_time(text: str) -> int | float | dict[str, int | float]:
    if ":" not in text:
        return number(text)
    pairs = [pair.partition(":") for pair in text.split(",")]
    return {periods.strip(): number(chance.strip()) for periods, _, chance in pairs}


def add_network(parser: Parser, alone: bool = True) -> None:
    """Unless the network is read `alone`, --where is for the command's other tables."""
    parser.add_argument("network", metavar="NETWORK", help="a TOML file, or a CSV or Excel table")
    add = parser.add_argument_group("what a table lacks (these also override a file)").add_argument
    add("--depot-lead-time", type=lead_time, metavar="L", help="periods from order to depot")
    add_network_settings(add)
    add("--distribution", metavar="NAME", help="for stockpoints that name none (default: gamma)")
    names = ["--where"] * alone + ["--network-where"]
    only = "take only the network's rows with this value; repeatable"
    add(*names, dest="network_where", action="append", metavar="COLUMN=VALUE", help=only)
    add_dialect(parser)


def add_network_settings(add: Callable[..., object]) -> None:
    """A flag for each setting of the network that has a default."""
    for key in (KEYS[name] for name in NETWORK_SETTINGS if name in KEYS):
        flag = "--" + key.name.replace("_", "-")
        if key.kind is bool:
            add(flag, action=argparse.BooleanOptionalAction, help=key.meaning)
        else:
            usual = f" (default: {key.default:g})" if key.default else ""
            add(flag, type=number, metavar="N", help=key.meaning + usual)


def add_off_switch(add: Callable[..., object], keyword: str, meaning: str) -> None:
    add("--no-" + keyword.replace("_", "-"), dest=keyword, action="store_false", help=meaning)


def add_dialect(parser: Parser) -> None:
    add = parser.add_argument_group("where a table is ambiguous").add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--decimal", metavar="MARK", help="point or comma")


def describe_methods(parser: Parser) -> None:
    lines = (f"  {method:15}{_PURPOSES[method]}" for method in options.METHODS)
    parser.epilog = "\n".join(["methods:", *lines])
    parser.formatter_class = argparse.RawDescriptionHelpFormatter


def add_policy_choice(parser: Parser) -> None:
    describe_methods(parser)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--method", metavar="M", help=METHOD_HELP)
    choice.add_argument("--policy", metavar="FILE", help="a policy file")
    add_cap_orders(parser)
    add_rules(parser)


def add_cap_orders(parser: Parser) -> None:
    chosen = "let calibrated and adaptive choose a cap on orders; it often pays with lost sales"
    parser.add_argument("--cap-orders", action="store_true", help=chosen)


def add_rules(parser: Parser, what: str = "the rules that a policy names") -> None:
    parser.add_argument("--rules", metavar="FILE", help=f"a Python file to run, for {what}")


def add_run(parser: Parser, to_precision: bool = True) -> None:
    add = parser.add_argument_group("the run").add_argument
    usual = options.REPLICATIONS if to_precision else options.FIRST_ROUND
    add("--replications", type=number, metavar="N", help=f"default: {usual}")
    add("--periods", type=number, metavar="N", help=f"counted periods (default: {options.PERIODS})")
    add("--warmup", type=number, metavar="N", help="default: follows from the network")
    add("--seed", type=number, metavar="N", help="default: drawn, and reported")
    add("--confidence", type=number, metavar="P", help=f"default: {options.CONFIDENCE}")
    add_off_switch(add, "control_variates", "report plain pooled ratios")
    add("--float64", action="store_true", help="never use float32, even where it is harmless")
    if to_precision:
        add_measures(add)
        width = "replicate to this half-width of the fill rates, or as in cost=0.1%%"
        add("--precision", type=precision, metavar="H", help=width)
        cap = f"the cap for --precision (default: {options.MAX_REPLICATIONS})"
        add("--max-replications", type=number, metavar="N", help=cap)
        add("--simultaneous", action="store_true", help="intervals that hold for all stockpoints")


def add_workers(parser: Parser) -> None:
    add = parser.add_argument_group("where it runs").add_argument
    add("--threads", type=number, metavar="N", help="default: all")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: in a terminal")


def add_report(parser: Parser) -> None:
    parser.add_argument("--report", metavar="FILE", help="write an HTML report")


def add_start(parser: Parser) -> None:
    stock = "a stock table to start from, with no warm-up unless given"
    parser.add_argument("--start", metavar="FILE", help=stock)
