"""What a user may give as the `start` of a run."""

from collections.abc import Sequence
from typing import Any

from fastsim.base.errors import InputError, located, shown
from fastsim.engine.state import Holdings, opening_holdings, state_of
from fastsim.histories.trace import is_table
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network, check_network
from fastsim.model.policy import Policy
from fastsim_kernels.layout import State


def holdings_at(network: Network, start: Any) -> tuple[Holdings | None, list[str]]:
    """From a policy, a stock table, or that and a table of open orders. None stays None."""
    if start is None:
        return None, []
    if isinstance(start, Policy):
        with located("start"):
            return opening_holdings(network, match_with_notes(start, network)[0]), []
    stock, orders = start if isinstance(start, tuple | list) and len(start) == 2 else (start, None)
    if not (is_table(stock) and (orders is None or is_table(orders))):
        raise InputError(
            "start must be a policy, a stock table, or a pair of a stock table and open orders, "
            f"not {shown(start)}"
        )
    from fastsim.runs.today import Today  # most runs read no table

    today = Today(stock, open_orders=orders)
    held, notes = today.as_start(check_network(network))
    return held, [*today.notes, *notes]


def starts_of(network: Network, policies: Sequence[Policy], held: Holdings | None) -> list[State]:
    """The state that each policy starts from, or none at all for the model's own start."""
    return [state_of(network, policy, held) for policy in policies] if held else []
