"""The methods of the study beside `calibrated`. Each makes a Policy of a Network."""

import fastsim


def capped(network):
    return fastsim.plan(network, cap_orders=True)


def by_rank(depot, customers, p, ship):
    """Hand out one unit at a time, each to the store that is most standard deviations short."""
    for _ in range(round(depot.on_hand)):
        neediest, most = -1, 0.0
        for c in range(len(ship)):
            short = customers.level[c] - customers.position[c] - ship[c]
            need = short / (customers.sd[c] * (customers.lead_time[c] + 1) ** 0.5)
            if short > 1e-6 and need > most:
                neediest, most = c, need
        if neediest < 0:
            break
        ship[neediest] += 1


def neediest_first(network):
    return fastsim.calibrate(network, fastsim.plan(network).with_rules(ship=by_rank))
