"""How a network operates: the settings that a policy is planned for, and is wrong without."""

from collections.abc import Mapping
from typing import Any

from fastsim.base.errors import shown
from fastsim.model.keys import GOODS, KEYS, cells
from fastsim.model.lead_time import mean_drawn
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, has_profile, locations, worked_out_once
from fastsim.model.schedule import shipping_period

_USUAL = {key: KEYS[key].default for key in GOODS} | {"profile": False}


@worked_out_once
def operation_of(network: Network) -> dict[str, Any]:
    """The settings by key. Those that each location has of its own are mapped by its name."""
    places = [place for place in locations(network) if place.name != CENTRAL]
    return {
        "depot_lead_time": round(mean_drawn(network.depot_lead_time), 9),
        "depot_holds_stock": network.depot_holds_stock,
        "review_period": network.review_period,
        "shipping_period": shipping_period(network),
        **cells(vars(network), GOODS),
        "order_multiple": network.order_multiple or network.pack,
        **({"profile": True} if has_profile(network) else {}),
        "lead_time": {place.name: round(mean_drawn(place.lead_time), 9) for place in places},
        "holds_stock": {depot.name: depot.holds_stock for depot in network.depots},
    }


def differences(planned: Mapping[str, Any], actual: Mapping[str, Any]) -> list[str]:
    """Each setting that both have and that differs, in words. Of locations, only the first."""
    found, planned, actual = [], {**_USUAL, **planned}, {**_USUAL, **actual}
    for key, new in actual.items():
        if (old := planned.get(key, new)) == new:
            continue
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            changed = [name for name in new if old.get(name, new[name]) != new[name]]
            more = f" (and {len(changed) - 1:,} more differ)" * (len(changed) > 1)
            found += [
                difference(f"{shown(name)} with {key}", old[name], new[name]) + more
                for name in changed[:1]
            ]
        else:
            found.append(difference(key, old, new))
    return found


def difference(key: str, planned: Any, actual: Any) -> str:
    old, new = (
        f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)
        for value in (planned, actual)
    )
    return f"{key} {old}, but the network has {new}"
