"""What to order and to ship today: one period of the kernel, from given stocks."""

from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.engine.job import Job, Variant
from fastsim.engine.opening import Opening, level_rises
from fastsim.engine.paths import recorded
from fastsim.engine.preparation import prepare_network, prepare_policy
from fastsim.model.network import Network, per_stockpoint, tree_of
from fastsim.model.policy import Policy, levels_and_fractions
from fastsim_kernels.layout import SHIPPED

_ROUNDING = 1e-9  # of the network's mean demand


@dataclass(frozen=True, eq=False)
class Decision:
    """The arrays are over the locations."""

    order: float
    shipments: Floats  # to each; the order, for the central depot
    wanted: Floats  # what would bring its position to its level
    rationed: Flags  # it got less, though its supplier shipped today
    levels: Floats  # in force
    positions: Floats  # before today's order and shipments


def decide(
    network: Network,
    policy: Policy,
    on_hand: Floats,
    in_transit: Floats,
    backorders: Floats,
    forecasts: Floats | None = None,
    period: int | None = None,
    seed: int = 0,
) -> Decision:
    """Steps 1 and 2 of `period`, or of one in which every depot ships and an order is due.

    The stocks are those after today's arrivals. What is sent with a lead time of 0 is passed on.
    """
    tree, mean = tree_of(network), per_stockpoint(network, "mean")
    levels, _ = levels_and_fractions(policy, network)
    if policy.smoothing and forecasts is not None:
        levels = levels + level_rises(network, forecasts - mean)
    positions = tree.at_and_below(on_hand + in_transit - backorders)
    start = Opening(on_hand - backorders, levels - positions)

    prepared = prepare_network(network, np.zeros((len(network), 1)))
    records = prepared.arrays.locations
    # Nobody knows yet whether a random lead time will be 0, so nothing that takes one arrives.
    records["lag"] = records["lead_time"] != 0
    records["arrivals"], records["transit"] = np.arange(len(records)), -1
    if period is None:
        records["sent_first"] = 0
    today, way = period or 0, records[prepared.nodes]
    variant = Variant(
        (prepare_policy(network, prepared, replace(policy, smoothing=0), start=start),),
        0,
        start=today,
    )
    shipments = recorded(Job(prepared, (variant,), seed, periods=1))[SHIPPED, 0]

    since = today - way["sent_first"]
    due = (since >= 0) & (since % way["sent_every"] == 0) & (tree.depth > 0)
    wanted = start.gap.clip(0)
    rationed = due & (shipments < wanted - _ROUNDING * mean.sum())
    return Decision(float(shipments[tree.central]), shipments, wanted, rationed, levels, positions)
