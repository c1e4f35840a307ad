"""Seeded trees, with policies and demand for them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fastsim import Depot, Network, Policy, Stockpoint


def random_tree(
    seed,
    *,
    stockpoints=None,
    echelons=None,
    longest=6,
    review_period=None,
    depot_stock=None,
    costs=False,
    random_lead_times=False,
    lost_sales=False,
    pack=None,
    order_multiple=None,
    distribution="gamma",
):
    """By default 1 to 60 stockpoints in 2 to 4 echelons, and R 1 to 6.

    Means are from 2 to 200, cv 0.2 to 2, targets 0.7 to 0.99, and lead times 0 to `longest`.
    Half of the depots hold stock, unless `depot_stock` says all or none. With `costs`, stock gets
    dearer downstream, and a stockpoint has a target, a shortage cost or both. The switches change
    nothing else in a seed's tree.
    """
    rng, of_costs, of_delays = (np.random.default_rng([seed, stream]) for stream in range(3))
    drawn = rng.integers(1, 61), rng.integers(2, 5), rng.choice([1, 1, 1, 2, 3, 4, 6])
    n, echelons, review = stockpoints or drawn[0], echelons or drawn[1], review_period or drawn[2]
    shipping = rng.choice([None, *(d for d in range(1, review + 1) if review % d == 0)])
    depot_suppliers, point_suppliers = _shape(rng, n, echelons)
    holding = {None: of_costs.uniform(0.1, 1) if costs else 1}

    def lead_time():
        usual = int(rng.integers(0, longest + 1))
        if not random_lead_times or of_delays.random() < 0.4:
            return usual
        late = of_delays.uniform(0.1, 0.5)
        return {usual: 1 - late, usual + int(of_delays.integers(1, 5)): late}

    def holds_stock():
        by_chance = bool(rng.random() < 0.5)
        return by_chance if depot_stock is None else depot_stock

    def below(supplier):
        cost = holding[supplier] * of_costs.uniform(1, 2.5) if costs else 1
        return {"supplier": supplier, "holding_cost": cost}

    depots = []
    for name, supplier in depot_suppliers.items():
        depots.append(Depot(name, lead_time(), holds_stock=holds_stock(), **below(supplier)))
        holding[name] = depots[-1].holding_cost

    points = []
    for k, supplier in enumerate(point_suppliers):
        mean, cv = 2 * 100 ** rng.random(), 0.2 * 10 ** rng.random()
        sd = None if distribution == "poisson" else cv * mean
        terms = {"target": rng.uniform(0.7, 0.99), **below(supplier)}
        if costs and (kind := of_costs.integers(3)):
            terms["shortage_cost"] = terms["holding_cost"] * of_costs.uniform(3, 40)
            terms["target"] = terms["target"] if kind == 1 else None
        points.append(
            Stockpoint(f"s{k}", mean, sd, lead_time(), distribution=distribution, **terms)
        )

    return Network(
        points,
        lead_time(),
        review,
        depots=[depots[j] for j in rng.permutation(len(depots))],  # not always suppliers first
        depot_holds_stock=holds_stock(),
        depot_holding_cost=holding[None],
        shipping_period=shipping,
        lost_sales=lost_sales,
        pack=pack,
        order_multiple=order_multiple,
    )


def random_shops(seed):
    """Up to 20 stockpoints in 2 or 3 echelons, with lost sales, packs or both."""
    rng = np.random.default_rng([seed, 9])
    lost_sales, in_packs = [(True, False), (False, True), (True, True)][seed % 3]
    pack = int(rng.choice([1, 1, 2, 6, 12])) if in_packs else None
    return random_tree(
        seed,
        stockpoints=int(rng.integers(1, 21)),
        echelons=int(rng.integers(2, 4)),
        costs=seed % 2 == 1,
        lost_sales=lost_sales,
        pack=pack,
        order_multiple=pack and pack * int(rng.choice([1, 1, 4])),
        distribution="poisson" if pack and rng.random() < 0.5 else "gamma",
    )


def hostile_network(seed):
    """One to six stockpoints whose response to their levels has steps, cycles and plateaus.

    Means are from 0.1 to 10,000, and demand is steady, ordinary or lumpy. A pack may hold 100
    periods of the smallest demand, and an order multiple 100 periods of all demand.
    """
    rng = np.random.default_rng([seed, 19])
    count = rng.choice([1, 2, 2, 3, 3, 3, 4, 4, 6])
    means = 10 ** rng.uniform(-1, rng.choice([1, 4, 4]), count)
    regional = count > 1 and rng.random() < 0.3

    def holding():
        return {"holds_stock": bool(rng.random() < 0.5), "holding_cost": rng.choice([0.3, 1, 2])}

    points = []
    for k, mean in enumerate(means):
        cv, aim = rng.choice([0, 0.1, 0.5, 1, 3]), rng.choice(["target", "target", "cost", "both"])
        poisson = mean < 30 and rng.random() < 0.4
        point = Stockpoint(
            f"s{k}",
            mean,
            None if poisson else cv * mean,
            int(rng.choice([0, 1, 1, 2, 8])),
            None if aim == "cost" else rng.choice([0.5, 0.8, 0.9, 0.95, 0.99]),
            distribution="poisson" if poisson else "gamma",
            shortage_cost=0 if aim == "target" else rng.choice([5, 20, 1000]),
            supplier="region" if regional and (k == 0 or rng.random() < 0.5) else None,
        )
        points.append(point)

    pack = math.ceil(means.min() * 100 ** rng.uniform(-0.5, 1)) if rng.random() < 0.45 else None
    multiple = None
    if rng.random() < 0.35:
        multiple = (pack or 1) * math.ceil(means.sum() * 100 ** rng.random() / (pack or 1))
    central = holding()
    return Network(
        points,
        int(rng.choice([0, 1, 2, 5, 12])),
        int(rng.choice([1, 1, 1, 4, 7])),
        depots=[Depot("region", int(rng.choice([1, 5])), **holding())] if regional else [],
        depot_holds_stock=central["holds_stock"],
        depot_holding_cost=central["holding_cost"],
        shipping_period=1 if rng.random() < 0.5 else None,
        lost_sales=bool(rng.random() < 0.5),
        pack=pack,
        order_multiple=multiple,
    )


def _shape(rng, stockpoints, echelons):
    """The supplier of each depot by its name, suppliers first, and that of each stockpoint."""
    suppliers, tier = {}, [None]
    for _ in range(echelons - 2):
        width = rng.integers(1, 2 + min(3 * len(tier), stockpoints // 3))
        names = [f"d{len(suppliers) + j}" for j in range(width)]
        suppliers.update({name: tier[rng.integers(len(tier))] for name in names})
        tier = names
    # The first stockpoint is at the full depth, and most others are too.
    pools = [
        tier if k == 0 or rng.random() < 0.7 else [None, *suppliers] for k in range(stockpoints)
    ]
    chosen = [pool[rng.integers(len(pool))] for pool in pools]
    needed = set(chosen)
    for name in reversed(suppliers):
        if name in needed:
            needed.add(suppliers[name])
    return {name: above for name, above in suppliers.items() if name in needed}, chosen


def with_random_profiles(network, seed):
    """Profiles of different lengths, with peaks and closed periods. Some stockpoints have none."""
    rng, points = np.random.default_rng([seed, 21]), []
    for k, point in enumerate(network.stockpoints):
        factors = rng.choice([0, 0.4, 0.8, 1, 1.3, 3], rng.choice([2, 7, 12, 42]))
        factors = (factors + 0.2 * (np.arange(len(factors)) == 0)) * rng.uniform(0.9, 1.1)
        points.append(replace(point, profile=factors) if k == 0 or rng.random() < 0.8 else point)
    return replace(network, stockpoints=points)


def random_policy(network, seed, smoothing=0.0):
    """Near what a planner would choose: there are shortages, and reserves that run out at times.

    No two levels or fractions are alike, so remainders of packs do not tie.
    """
    rng = np.random.default_rng([seed, 3])
    customers = {name: [] for name in (None, *(depot.name for depot in network.depots))}
    for place in (*network.stockpoints, *network.depots):
        customers[place.supplier].append(place)
    levels, fractions = {}, {}

    def cover(mean, variance, periods, low, high):
        return mean * periods + rng.uniform(low, high) * (variance * periods) ** 0.5

    def plan_depot(name, lead_time, holds_stock):
        """Sets all at and below it, and gives the mean and the variance of the demand there."""
        moments = np.array([plan(place) for place in customers[name]])
        weights = (moments[:, 1] ** 0.5 + 0.1 * moments[:, 0]) * rng.uniform(0.6, 1.4, len(moments))
        for place, weight in zip(customers[name], weights, strict=True):
            fractions[place.name] = weight / weights.sum()
        mean, variance = moments.sum(axis=0)
        periods = _mean(lead_time) + holds_stock * rng.uniform(0, 1)
        reserve = cover(mean, variance, periods, -0.2, 1.5)
        levels[name] = reserve + sum(levels[place.name] for place in customers[name])
        return mean, variance

    def plan(place):
        if isinstance(place, Depot):
            return plan_depot(place.name, place.lead_time, place.holds_stock)
        periods = _mean(place.lead_time) + network.review_period
        levels[place.name] = cover(place.mean, place.sd**2, periods, 0, 1.5)
        return place.mean, place.sd**2

    plan_depot(None, network.depot_lead_time, network.depot_holds_stock)
    return Policy(
        levels[None],
        [levels[name] for name in network.names],
        [fractions[name] for name in network.names],
        smoothing=smoothing,
        depots={
            depot.name: {"level": levels[depot.name], "fraction": fractions[depot.name]}
            for depot in network.depots
        },
    )


def random_state(network, seed, latest=9):
    """A stock table, open orders that may be late, and both for the reference simulator."""
    rng, state = np.random.default_rng([seed, 5]), {}
    total = sum(point.mean for point in network.stockpoints)
    sizes = {"(depot)": total, **{depot.name: total / 2 for depot in network.depots}}
    for name, size in (sizes | {p.name: p.mean for p in network.stockpoints}).items():
        unit = network.pack or 0.125
        stock, *coming = (rng.uniform(0, 2.5, rng.integers(1, 4)) * size / unit).round() * unit
        if name not in sizes and not network.lost_sales and rng.random() < 0.2:
            stock = -stock
        state[name] = stock, [(int(rng.integers(1, latest + 1)), q) for q in coming]
    stock = pd.DataFrame(
        [(name, max(s, 0), max(-s, 0), sum(q for _, q in due)) for name, (s, due) in state.items()],
        columns=["name", "on_hand", "backorders", "in_transit"],
    )
    orders = [(name, q, t) for name, (_, due) in state.items() for t, q in due]
    return stock, pd.DataFrame(orders, columns=["name", "quantity", "due"]), state


def random_shop_of_all_sorts(seed, **switches):
    """A small tree and a policy, with lost sales, packs, profiles and smoothing by its seed."""
    keys = {"lost_sales": seed % 3 == 0, "pack": [None, None, 1, 6][seed % 4], **switches}
    network = random_tree(seed, stockpoints=1 + seed % 6, costs=True, **keys)
    network = replace(network, order_cost=30 * (seed % 2))
    if seed % 5 == 1:
        network = with_random_profiles(network, seed)
    return network, random_policy(network, seed, smoothing=0.2 * (seed % 7 < 3))


def random_demand(network, seed, periods):
    """Gamma demand with each stockpoint's mean and sd, and a row for each period."""
    mean, sd = np.array([(point.mean, point.sd) for point in network.stockpoints]).T
    rng = np.random.default_rng([seed, 4])
    return rng.gamma((mean / sd) ** 2, sd**2 / mean, (periods, len(mean)))


def _mean(lead_time):
    if isinstance(lead_time, int):
        return lead_time
    return sum(periods * chance for periods, chance in lead_time.items())
