"""The features of a run, and those that each shortcut supports.

A shortcut is a quicker way to the same answer, and is right only for some models. It is taken only
if it lists every feature of the run. So a new feature takes the plain path until it is added here.
"""

from dataclasses import dataclass

from fastsim.model.keys import CALENDAR_RECORDS, CUTOFFS, ORDERING_TERMS, RULES, stated
from fastsim.model.network import Network, network_features
from fastsim.model.policy import Policy
from fastsim.model.schedule import shipping_period

STATE = "state"  # the feature of a run that is handed a state, or hands one over
FURTHER = "further_measures"  # that of a run which counts more than the usual measures

_PHRASES = {
    **dict.fromkeys(CUTOFFS, "a cutoff"),
    "smoothing": "levels that follow demand",
    "profile": "a profile",
    **dict.fromkeys(("history", "block_length", "bounce", "cycle"), "a history"),
    **dict.fromkeys(("random_lead_time", "random_depot_lead_time"), "random lead times"),
    "pack": "packs",
    "order_multiple": "an order multiple",
    "order_cost": "an order cost",
    "minimum_order": "a minimum order",
    "maximum_order": "a maximum order",
    "reorder_point": "a reorder point",
    "order_cap": "a cap on orders",
    **dict.fromkeys((*RULES, "parameters", "memory"), "own rules"),
}


def features(network: Network, *policies: Policy) -> set[str]:
    """The network's features, and each key of the policies that is off its default."""
    return {*network_features(network), *(key for policy in policies for key in stated(policy))}


@dataclass(frozen=True)
class Shortcut:
    """The features for which a shortcut is known to be right."""

    supports: frozenset[str]

    def obstacles(self, network: Network, *policies: Policy) -> list[str]:
        """The features that rule it out, as a sentence names them."""
        unsupported = features(network, *policies) - self.supports
        return sorted({_PHRASES.get(name, name.replace("_", " ")) for name in unsupported})

    def covers(self, used: set[str]) -> bool:
        return self.supports >= used

    def applies(self, network: Network, *policies: Policy) -> bool:
        return self.covers(features(network, *policies))


_PLAIN = frozenset(
    {"review_period", "shipping_period", "holding_cost", "depot_holding_cost", "shortage_cost"}
    | {"two-moment", "normal", "lognormal", "poisson", "negative-binomial", "intermittent"}
    | {"empirical", "constant", "scipy", *CALENDAR_RECORDS}
)
_HISTORIES = {"history", "block_length", "bounce", "cycle"}
_DEPOTS = {"supplier", "holds_stock", "depot_holds_stock", "random_depot_lead_time"}
_TREES = _PLAIN | _HISTORIES | _DEPOTS | {"random_lead_time"}
_LOTS = {"pack", "order_multiple", *ORDERING_TERMS}
_OWN_RULES = {*RULES, "parameters", "memory"}

# Each has a plain path: the shortages that happened, float64, pooled ratios, a run for each set of
# levels, no prediction, one period at a time, and blocks of 16 replications.
TWIN = Shortcut(_PLAIN | {"depot_holds_stock"})
FLOAT32 = Shortcut(_TREES | {"smoothing", "lost_sales"})
WHOLE_NUMBERS = Shortcut(_TREES | _LOTS | {"lost_sales"})  # which float32 holds exactly
CONTROL_VARIATES = Shortcut(_TREES | _LOTS | _OWN_RULES | {"smoothing", "lost_sales", FURTHER})
LADDER = Shortcut(_TREES | _LOTS | {*CUTOFFS, "smoothing", "profile"})
FORMULAS = Shortcut(_TREES)
CHUNKING = Shortcut(_TREES | _LOTS | {*CUTOFFS, "smoothing", "profile", STATE})
ONE_SHOP = Shortcut(_PLAIN | _HISTORIES | _LOTS | {"smoothing", "profile", "lost_sales"})
WIDE_BLOCKS = Shortcut(_TREES | _LOTS | {"smoothing", "lost_sales"})
LOWER_BOUND = Shortcut(_PLAIN | _DEPOTS - {"random_depot_lead_time"} | _LOTS)

_PAPERS_FORMULAS = Shortcut(_TREES - _DEPOTS)


def is_the_papers(network: Network) -> bool:
    """Whether one stockless depot passes each order on whole, at once, to wait for backorders."""
    return _PAPERS_FORMULAS.applies(network) and shipping_period(network) == network.review_period
