"""A network, policies and a file of code, for the tests of own rules."""

import pandas as pd
from rules import in_order, min_max
from support import CASES

import fastsim
from fastsim import Policy

NETWORK = fastsim.load_network(CASES / "terms.toml")
POLICY = Policy(400, [95, 110], [0.45, 0.55])
MINE = POLICY.with_rules(min_max, in_order, {"low": 310, "high": 400})
SHORT = {"replications": 32, "periods": 200, "warmup": 50, "seed": 1}
STOCK = pd.DataFrame({"name": ["(depot)", "a", "b"], "on_hand": [50, 80, 70], "in_transit": 0})
SOURCE = """
def min_max(depot, customers, p):
    return p.high - depot.position if depot.position <= p.low else 0.0

def mine(network):
    import fastsim
    policy = fastsim.plan(network, "linear")
    bounds = {"low": policy.order_up_to - 40, "high": policy.order_up_to + 40}
    return policy.with_rules(min_max, "priority", bounds)
"""


def costs(*policies):
    return fastsim.evaluate(NETWORK, policies, **SHORT)["cost"]
