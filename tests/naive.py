"""The reference simulator: docs/model.md, line by line. It shares no code with the package."""

import math
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

ROUNDING = 1e-9  # of a pack
TIE = 2**-29  # remainders that are closer, in packs, may be equal to the engine


@dataclass(eq=False)
class Location:
    name: str
    lead_time: object
    level: float  # as stated; S for the central depot
    fraction: float
    holding_cost: float
    holds_stock: bool = False
    shortage_cost: float = 0.0
    mean: float = 0.0
    sd: float = 0.0
    profile: tuple = (1.0,)
    cutoff: float = math.inf
    overflow_to: str | None = None
    target: float = math.nan
    forecast: float = 0.0
    last_demand: float = 0.0
    memory: list = field(default_factory=lambda: [0.0] * 64)
    supplier: object = None
    customers: list = field(default_factory=list)
    net_stock: float = 0.0
    in_transit: list = field(default_factory=list)  # (due, quantity)
    last_due: int = 0  # of what was sent since t = 0

    # Sums over the counted periods.
    demand: float = 0.0
    served: float = 0.0
    on_hand: float = 0.0
    backorders: float = 0.0
    cost: float = 0.0
    allocations: int = 0  # by its supplier
    imbalances: int = 0

    def position(self):
        coming = sum(quantity for _, quantity in self.in_transit)
        return self.net_stock + coming + sum(c.position() for c in self.customers)

    def mean_demand(self):
        return self.mean + sum(c.mean_demand() for c in self.customers)

    def below(self, name, power=1):
        return getattr(self, name) ** power + sum(c.below(name, power) for c in self.customers)

    def due(self, t):
        return sum(quantity for due, quantity in self.in_transit if due == t)

    def factor(self, t):
        return self.profile[t % len(self.profile)]

    def shift(self, reach, t):
        """The rise of a level that covers `reach` periods more than the lead times down to each."""
        reach += _mean(self.lead_time)
        ahead = range(math.ceil(reach) * (not self.customers))
        factors = sum(self.factor(t + j) * min(reach - j, 1) for j in ahead)
        own = self.forecast * factors - self.mean * reach
        return own + sum(c.shift(reach, t) for c in self.customers)

    def first_moment(self):
        return min(_chances(self.lead_time)) + (
            self.supplier.first_moment() if self.supplier else 0
        )

    def depots_downwards(self):
        below = [depot for c in self.customers for depot in c.depots_downwards()]
        return [self, *below] if self.customers else []

    def send(self, quantity, t, rng):
        """No shipment overtakes an earlier one, even an empty one."""
        self.last_due = max(t + _drawn(self.lead_time, rng), self.last_due)
        self.in_transit.append((self.last_due, quantity))

    def receive(self, t):
        arrived = sum(quantity for due, quantity in self.in_transit if due == t)
        self.in_transit = [(due, quantity) for due, quantity in self.in_transit if due > t]
        self.net_stock += arrived
        return arrived


@dataclass
class Outcome:
    """Locations are numbered: the stockpoints, then the central depot, then the other depots."""

    stockpoints: list
    depots: list
    start: list  # each location's net stock at t = 0
    periods: int = 0
    allocations: int = 0  # by all depots, in the counted periods
    any_imbalance: int = 0  # and those with an imbalance at any customer
    ties: int = 0  # allocations in which a tie between remainders decided who got a pack
    orders: list = field(default_factory=list)  # by period, warm-up included
    path: list = field(default_factory=list)  # likewise, with a dict for each location

    @property
    def locations(self):
        return [*self.stockpoints, *self.depots]

    def measures(self, j):
        place = self.locations[j]
        return {
            "fill_rate": _ratio(place.served, place.demand),
            "imbalance": _ratio(place.imbalances, place.allocations),
            "on_hand": place.on_hand / self.periods,
            "backorders": place.backorders / self.periods,
            "cost": place.cost / self.periods,
        }

    def system(self):
        def total(name):
            return sum(getattr(place, name) for place in self.locations)

        return {
            "fill_rate": _ratio(total("served"), total("demand")),
            "imbalance": _ratio(self.any_imbalance, self.allocations),
            **{name: total(name) / self.periods for name in ("on_hand", "backorders", "cost")},
        }

    def by_period(self, column, locations=None):
        """One column of the path, with a row for each period; by default, of the stockpoints."""
        return [[rows[p][column] for p in locations or self.stockpoints] for rows in self.path]

    shipped = property(lambda self: self.by_period("shipped"))
    net_stock = property(lambda self: self.by_period("net_stock"))
    levels = property(lambda self: self.by_period("level"))
    forecasts = property(lambda self: self.by_period("forecast"))
    depot_stock = property(lambda self: self.by_period("net_stock", self.depots))


def run(network, policy, demand, warmup=0, rng=None, start=None, means=None):
    """`demand[t][k]` is given. `rng` draws the lead times that are random, and breaks ties.

    `start` maps each name to its net stock and its (due, quantity). All depots then ship at t = 0.
    `means` are those of the demand after any overflow has moved.
    """
    stockpoints, depots = _locations(network, policy)
    for point, mean in zip(stockpoints, means, strict=True) if means else ():
        point.mean = point.forecast = mean
    central, everywhere = depots[0], [*stockpoints, *depots]
    review, pack = network.review_period, network.pack
    at_random = any(len(_chances(depot.lead_time)) > 1 for depot in depots)
    shipping = network.shipping_period or (1 if at_random else review)
    negative = -1e-9 * central.mean_demand()

    _place(central, policy.order_up_to, network)
    for place in everywhere if start else ():
        place.net_stock, place.in_transit = start[place.name][0], [*start[place.name][1]]
    out = Outcome(stockpoints, depots, [place.net_stock for place in everywhere])

    for t, today in enumerate(demand):
        counted = t >= warmup
        level = {p: p.level + p.shift(review if p is central else shipping, t) for p in everywhere}
        row = {p: {"shipped": 0.0, "level": level[p], "forecast": p.forecast} for p in everywhere}

        # 1. The order.
        order = 0.0
        if t % review == 0:
            if policy.order_rule:
                wish = policy.order_rule.functions[0](*_seen(central, t, level, everywhere, policy))
            else:
                wish = _wish(policy, level[central], central.position(), -negative)
            order = _on_terms(network, wish, -negative * _has_terms(network, policy))
            central.send(order, t, rng)
            central.cost += network.order_cost * (counted and order > 0)
        row[central]["shipped"] = order

        # 2. The depots receive and allocate.
        for depot in central.depots_downwards():
            row[depot]["arrived"] = depot.receive(t)
            first = 0 if start else depot.first_moment()
            if t < first or (t - first) % shipping:
                continue
            if policy.ship_rule:
                wanted = np.zeros(len(depot.customers))
                policy.ship_rule.functions[0](*_seen(depot, t, level, everywhere, policy), wanted)
            else:
                wanted = _shares(depot, level)
            shares = _repaired(wanted, depot.net_stock)
            if pack:
                shares, tie = _in_packs(shares, depot.net_stock, pack, rng)
                out.ties += tie
            for customer, raw, share in zip(depot.customers, wanted, shares, strict=True):
                customer.send(share, t, rng)
                customer.allocations += counted
                customer.imbalances += counted and raw < negative
                row[customer]["shipped"] = share
            out.allocations += counted
            out.any_imbalance += counted and min(wanted) < negative
            depot.net_stock = max(depot.net_stock - sum(shares), 0.0)

        for point, asked in zip(stockpoints, _moved(stockpoints, today), strict=True):
            # 3. The stockpoints receive.
            row[point]["arrived"] = point.receive(t)

            # 4. Demand.
            served = min(asked, max(point.net_stock, 0.0))
            point.net_stock -= served if network.lost_sales else asked
            row[point].update(demand=asked, served=served)

            # 5. The count, and the forecast.
            point.last_demand = asked
            if factor := point.factor(t):
                error = asked - factor * point.forecast
                point.forecast += policy.smoothing * error / max(factor, 1)
            if counted:
                backorders = max(-point.net_stock, 0.0)
                point.demand += asked
                point.served += served
                point.backorders += backorders
                point.cost += point.shortage_cost * (
                    asked - served if network.lost_sales else backorders
                )
        for place in everywhere:
            row[place]["net_stock"] = place.net_stock
            if counted:
                place.on_hand += max(place.net_stock, 0.0)
                place.cost += place.holding_cost * max(place.net_stock, 0.0)

        out.periods += counted
        out.orders.append(order)
        out.path.append(row)
    return out


def _moved(stockpoints, demand):
    pairs = list(zip(stockpoints, demand, strict=True))
    return [
        min(d, point.cutoff)
        + sum(max(e - p.cutoff, 0) for p, e in pairs if p.overflow_to == point.name)
        for point, d in pairs
    ]


def further_measures(network, out, warmup):
    """Those of each location by its name, from the path of a run with fixed lead times."""
    review, rows, found = network.review_period, out.path, {}
    counted = range(warmup, len(rows))

    def demand(place, t):
        return rows[t][place].get("demand", 0) + sum(demand(c, t) for c in place.customers)

    for place in out.locations:
        every = (network.shipping_period or review) if place.supplier else review
        first = place.supplier.first_moment() if place.supplier else 0
        sendings = [t for t in counted if (t - first) % every == 0]
        sent = [rows[t][place]["shipped"] for t in sendings]
        spans = [range(t, t + every) for t in sendings if t + every <= len(rows)]
        found[place.name] = {
            "orders": sum(quantity > 1e-6 for quantity in sent) / len(counted),
            "bullwhip": np.var(sent) / np.var([sum(demand(place, t) for t in s) for s in spans]),
        }
        if not place.customers:
            own = [row[place] for row in rows]
            ready = [r["net_stock"] > -1e-9 and r["served"] > r["demand"] - 1e-9 for r in own]
            arrivals = [t for t in counted if (t - place.first_moment()) % every == 0]
            found[place.name] |= {
                "ready_rate": np.mean(ready[warmup:]),
                "cycle_service": np.mean(
                    [all(ready[t : t + every]) for t in arrivals if t + every <= len(rows)]
                ),
                "wait": place.backorders / place.demand,
            }
    return found


def _locations(network, policy):
    central = Location(
        "(depot)",
        network.depot_lead_time,
        policy.order_up_to,
        1.0,
        network.depot_holding_cost,
        network.depot_holds_stock,
    )
    depots = [
        Location(
            depot.name,
            depot.lead_time,
            policy.depots[depot.name]["level"],
            policy.depots[depot.name]["fraction"],
            depot.holding_cost,
            depot.holds_stock,
        )
        for depot in network.depots
    ]
    stockpoints = [
        Location(
            point.name,
            point.lead_time,
            policy.levels[k],
            policy.fractions[k],
            point.holding_cost,
            shortage_cost=point.shortage_cost,
            mean=point.mean,
            sd=point.sd,
            profile=point.profile or (1.0,),
            cutoff=point.cutoff or math.inf,
            overflow_to=point.overflow_to,
            target=point.target or math.nan,
            forecast=point.mean,
        )
        for k, point in enumerate(network.stockpoints)
    ]
    named = {None: central, **{depot.name: depot for depot in depots}}
    for place, given in zip(
        [*stockpoints, *depots], [*network.stockpoints, *network.depots], strict=True
    ):
        place.supplier = named[given.supplier]
        place.supplier.customers.append(place)
    return stockpoints, [central, *depots]


def _place(location, amount, network):
    """The stock at t = 0, at and below a location that has `amount` to place."""
    kept = amount
    if location.customers:
        beyond = amount - sum(c.level for c in location.customers)
        kept = max(beyond, 0.0) if location.holds_stock else 0.0
        for c in location.customers:
            _place(c, c.level + (beyond - kept) * c.mean_demand() / location.mean_demand(), network)
    if network.pack:
        unit = network.pack if location.customers else 1
        kept = unit * math.floor(kept / unit + ROUNDING)
    location.net_stock = max(kept, 0.0) if network.lost_sales else kept


def _has_terms(network, policy):
    own = policy.reorder_point is not None or policy.order_cap or policy.order_rule
    return bool(own or network.order_cost or network.minimum_order or network.maximum_order)


def _wish(policy, level, position, negligible):
    if policy.reorder_point is not None:
        moved = policy.reorder_point + level - policy.order_up_to
        if position > moved + negligible:
            return 0.0
    return min(level - position, policy.order_cap or math.inf)


def _on_terms(network, wish, negligible):
    if wish <= negligible:
        return 0.0
    order = max(wish, network.minimum_order or 0)
    if multiple := network.order_multiple or network.pack:
        order = multiple * math.ceil(order / multiple - ROUNDING)
    return min(order, network.maximum_order or math.inf)


def _seen(depot, t, level, everywhere, policy):
    """The first three arguments of an own rule."""
    longest = max(1, *(max(_chances(place.lead_time)) for place in everywhere))

    def facts(place):
        return {
            "index": everywhere.index(place),
            "position": place.position(),
            "net_stock": place.net_stock + place.due(t),
            "due": np.array([0.0, *(place.due(t + j) for j in range(1, longest + 1))]),
            "level": level[place],
            "sd": math.sqrt(place.below("sd", 2)),
            "lead_time": _mean(place.lead_time),
            **{name: place.below(name) for name in ("last_demand", "forecast", "mean")},
            **{name: getattr(place, name) for name in ("fraction", "target", "holds_stock")},
            **{name: getattr(place, name) for name in ("holding_cost", "shortage_cost")},
        }

    own, customers = facts(depot), [facts(c) for c in depot.customers]
    return (
        SimpleNamespace(**own, period=t, on_hand=own["net_stock"], memory=depot.memory),
        SimpleNamespace(**{name: np.array([c[name] for c in customers]) for name in own}),
        SimpleNamespace(**policy.parameters or {}),
    )


def _shares(depot, level):
    positions = {c: c.position() for c in depot.customers}
    surplus = sum(positions.values()) + depot.net_stock - sum(level[c] for c in depot.customers)
    if depot.holds_stock:
        surplus = min(surplus, 0.0)
    return [level[c] + c.fraction * surplus - positions[c] for c in depot.customers]


def _repaired(shares, on_hand):
    shares = [max(share, 0.0) for share in shares]
    total = sum(shares)
    return [share * on_hand / total for share in shares] if total > on_hand else shares


def _in_packs(shares, on_hand, pack, rng):
    """The shipments, and whether a tie decided any."""
    packs = [math.floor(share / pack + ROUNDING) for share in shares]
    remainders = [share / pack - whole for share, whole in zip(shares, packs, strict=True)]
    left = round(on_hand / pack) - sum(packs)
    queue = [c for c, remainder in enumerate(remainders) if remainder > ROUNDING]
    if rng:
        rng.shuffle(queue)
    queue.sort(key=lambda c: -round(remainders[c] / TIE))
    for c in queue[:left]:
        packs[c] += 1
    tie = 0 < left < len(queue) and remainders[queue[left - 1]] - remainders[queue[left]] < TIE
    return [float(pack * whole) for whole in packs], tie


def _chances(lead_time):
    return {lead_time: 1.0} if isinstance(lead_time, int) else lead_time


def _mean(lead_time):
    chances = _chances(lead_time)
    return sum(periods * chance for periods, chance in chances.items()) / sum(chances.values())


def _drawn(lead_time, rng):
    if isinstance(lead_time, int):
        return lead_time
    return rng.choices(list(lead_time), list(lead_time.values()))[0]


def _ratio(top, bottom):
    return top / bottom if bottom else math.nan
