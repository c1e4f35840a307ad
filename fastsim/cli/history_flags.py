"""The flags of the commands that read a history of sales."""

from fastsim.base import options
from fastsim.cli import flags
from fastsim.cli.flags import Parser, number


def add_fit(parser: Parser) -> None:
    add = parser.add_argument
    add("history", metavar="HISTORY", help="a CSV or Excel table of sales, long or wide")
    add("--out", metavar="FILE", help="save the network as TOML")
    add = parser.add_argument_group("required").add_argument
    add("--depot-lead-time", type=number, metavar="L", required=True, help="from order to depot")
    random = "from the depot to each stockpoint; a random one as 2:0.7,3:0.3"
    add("--lead-time", type=flags.lead_time, metavar="L", required=True, help=random)
    add("--target", type=number, metavar="P", required=True, help="each stockpoint's fill rate")
    add = parser.add_argument_group("the network").add_argument
    add("--review-period", type=number, metavar="R", help="periods between orders (default: 1)")
    add(
        "--distribution",
        metavar="NAME",
        help=f"{', '.join(options.DISTRIBUTIONS)} (default: history)",
    )
    add("--block-length", type=number, metavar="N", help="consecutive periods to resample together")
    add("--missing", metavar="MEANING", help="a missing figure is unknown (default) or zero")
    add("--repeated", metavar="RULE", help="of repeated rows take the sum (default) or the first")
    add(
        "--location",
        dest="locations",
        action="append",
        metavar="NAME",
        help="only this; repeatable",
    )
    add_sales_layout(parser)
    flags.add_dialect(parser)


def add_replay(parser: Parser) -> None:
    add = parser.add_argument
    add("--policy", metavar="FILE", required=True, help="a policy file (required)")
    add("--demand", metavar="FILE", required=True, help="a table of demand (required)")
    add("--warmup", type=number, metavar="N", help="periods that are not counted (default: 0)")
    add("--seed", type=number, metavar="N", help="for random lead times (default: 0)")
    add("--path-out", metavar="FILE", help="save every period as CSV")
    add_sales_layout(parser)
    flags.add_network(parser)


def add_sales_layout(parser: Parser) -> None:
    add = parser.add_argument_group("the table of demand").add_argument
    add("--item", metavar="NAME", help="the item to take, of several")
    for role in ("period", "location", "quantity", "item"):
        add(f"--{role}-column", metavar="HEADER", help=f"the column with the {role}")
    add("--date-order", metavar="ORDER", help="dmy, mdy or ymd")
