"""A network, as a report lists it among its inputs."""

from fastsim.model.lead_time import LeadTime
from fastsim.model.network import Network, has_costs, locations, tree_of
from fastsim.model.schedule import shipping_period
from fastsim.model.stockpoint import Stockpoint
from fastsim.reports.document import Grid, Json
from fastsim.reports.numbers import amount, setting, target


def network_summary(network: Network) -> tuple[str, Grid]:
    """A few sentences on the whole, and a row for each location."""
    count, depots, ships = len(network), len(network.depots), shipping_period(network)
    laws = dict.fromkeys(map(_law, network.stockpoints))
    lead_time = network.depot_lead_time
    overview = (
        f"{count:,} stockpoint{'s' * (count > 1)}, "
        + f"{depots:,} depot{'s' * (depots > 1)} below the central one, " * (depots > 0)
        + "a depot lead time of "
        + (f"{lead_time:,}" if isinstance(lead_time, int) else f"({_lead_time(lead_time)})")
        + f" and a review period of {network.review_period:,}"
        + f", with a shipping period of {ships:,}" * (ships < network.review_period)
        + f". Demand: {', '.join(laws)}"
        + f", in runs of {network.block_length:,} periods" * (network.block_length > 1)
        + " that bounce at the ends" * network.bounce
        + f", in whole cycles of {network.cycle:,}" * (network.cycle > 1)
    )
    if cut := sum(bool(point.cutoff) for point in network.stockpoints):
        overview += f". At {cut:,} of them, demand beyond a cutoff moves to another stockpoint"
    return f"{overview}. {terms(vars(network))}".strip(), _locations(network)


def terms(network: Json) -> str:
    """How goods move and are sold, where that is not as in the paper."""
    pack, multiple = network["pack"], network["order_multiple"]
    sentences = ["Demand that is not served is lost."] * network["lost_sales"]
    if pack:
        sentences.append(f"Goods move in {'whole units' if pack == 1 else f'packs of {pack:,}'}.")
    if multiple and multiple != pack:
        sentences.append(f"Orders are multiples of {multiple:,}.")
    ends = (("at least", "minimum_order"), ("at most", "maximum_order"))
    if limits := [f"{end} {setting(network[key])}" for end, key in ends if network.get(key)]:
        sentences.append(f"An order is {' and '.join(limits)}.")
    if cost := network.get("order_cost"):
        sentences.append(f"Each order costs {setting(cost)}.")
    return " ".join(sentences)


def rules_line(policy: Json) -> str:
    """The own rules that take the place of a policy's steps, with their parameters."""
    steps = {"order_rule": "orders", "ship_rule": "shipments"}
    rules = [f"{policy[key]} decides the {step}" for key, step in steps.items() if key in policy]
    values = [
        f"{name} = {'[...]' if isinstance(value, list) else setting(value)}"
        for name, value in policy.get("parameters", {}).items()
    ]
    line = f"The rule {', and '.join(rules)}{', with ' * bool(values)}{', '.join(values)}."
    return line * bool(rules)


def _locations(network: Network) -> Grid:
    tree, places = tree_of(network), locations(network)
    has_depots = bool(network.depots) or network.depot_holds_stock
    rows = []
    for j in tree.outline() if has_depots else range(len(network)):
        place = places[j]
        row = {
            "name": "  " * tree.depth[j] * has_depots + place.name,
            "lead time": _lead_time(place.lead_time),
            "holding cost": setting(place.holding_cost),
        }
        if isinstance(place, Stockpoint):
            row |= {
                "distribution": _law(place),
                "mean demand": amount(place.mean),
                "sd of demand": amount(place.sd),
                "target": target(place.target),
                "shortage cost": setting(place.shortage_cost),
            }
        else:
            row["holds stock"] = "yes" if place.holds_stock else "no"
        rows.append(row)
    headers = ["distribution", "mean demand", "sd of demand", "lead time", "target"]
    headers += ["holds stock"] * has_depots + ["holding cost", "shortage cost"] * has_costs(network)
    cells = [[row.get(header, "") for header in ("name", *headers)] for row in rows]
    return Grid(["location" if has_depots else "stockpoint", *headers], cells, left=(0, 1))


def _law(point: Stockpoint) -> str:
    return point.distribution if isinstance(point.distribution, str) else "from SciPy"


def _lead_time(lead_time: LeadTime) -> str:
    if isinstance(lead_time, int):
        return str(lead_time)
    return ", ".join(f"{periods}: {chance:g}" for periods, chance in lead_time.items())
