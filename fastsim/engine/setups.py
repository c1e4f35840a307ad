"""From policies to what the kernel runs them with. All are laid out at once, which is quicker."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.nodes import node_order
from fastsim.engine.own_rules import OwnRules, prepare_rules
from fastsim.engine.state import openings
from fastsim.model.keys import ORDERING_TERMS
from fastsim.model.network import Network, tree_of
from fastsim.model.ordering import least_gap
from fastsim.model.policy import Policy, raised, stacked
from fastsim.model.shortcuts import LADDER, features
from fastsim_kernels import layout


class Setup(NamedTuple):
    """A policy, and the state that the kernel runs it from."""

    policy: layout.Policy
    start: layout.State
    rules: OwnRules | None


def setups_of(
    network: Network,
    policies: Sequence[Policy],
    offsets: Floats | None = None,
    starts: Sequence[layout.State] | None = None,
) -> list[tuple[Setup, ...]]:
    """For each policy, one with all the rungs, or without a ladder one for each.

    The rungs' `offsets` are (rung, stockpoint).
    """
    each = 1
    if offsets is not None and not LADDER.applies(network, *policies):
        policies = [raised(policy, network, row) for policy in policies for row in offsets]
        each, offsets = len(offsets), None
    arrays = _laid_out(network, policies, offsets)
    rules = (prepare_rules(network, policy) for policy in policies)
    setups = tuple(map(Setup, arrays, starts or openings(network, policies), rules))
    return [setups[first : first + each] for first in range(0, len(setups), each)]


def _laid_out(
    network: Network, policies: Sequence[Policy], offsets: Floats | None
) -> list[layout.Policy]:
    tree, order = tree_of(network), node_order(network)
    fractions = tree.shares(stacked(policies, network)[1]).take(order, -1)
    rungs = np.zeros((len(tree), 1 if offsets is None else len(offsets)))
    if offsets is not None:
        rungs[: len(network)] = offsets.T
    rungs = rungs[order]
    return [
        layout.Policy(
            own_fractions,
            policy.smoothing,
            rungs,
            has_terms=not features(network, policy).isdisjoint((*ORDERING_TERMS, "order_rule")),
            least_gap=least_gap(policy),
            order_cap=policy.order_cap or math.inf,
        )
        for policy, own_fractions in zip(policies, fractions, strict=True)
    ]
