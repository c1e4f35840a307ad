"""The reference simulator: docs/model.md, line by line. It shares no code with the package."""

from dataclasses import dataclass, field


@dataclass
class Outcome:
    demand: list
    served: list
    imbalances: list
    on_hand: list
    backorders: list
    allocations: int = 0
    any_imbalance: int = 0
    periods: int = 0
    shipped: list = field(default_factory=list)  # by period, warm-up included
    net_stock: list = field(default_factory=list)
    levels: list = field(default_factory=list)
    forecasts: list = field(default_factory=list)

    def measures(self, k):
        return {
            "fill_rate": self.served[k] / self.demand[k] if self.demand[k] else float("nan"),
            "imbalance": self.imbalances[k] / self.allocations
            if self.allocations
            else float("nan"),
            "on_hand": self.on_hand[k] / self.periods,
            "backorders": self.backorders[k] / self.periods,
        }


def run(network, policy, demand, warmup=0, rng=None):
    """`demand[t][k]` is given. `rng` draws the lead times that are random."""
    points = network.stockpoints
    everyone = range(len(points))
    up_to, a, p = policy.order_up_to, policy.levels, policy.fractions
    total_mean = sum(point.mean for point in points)

    net = [a[k] + points[k].mean / total_mean * (up_to - sum(a)) for k in everyone]
    forecast = [point.mean for point in points]
    open_orders = {}
    in_transit = [[] for _ in points]  # (due, quantity)
    out = Outcome(*([0.0] * len(points) for _ in range(5)))

    for t, today in enumerate(demand):
        counted = t >= warmup
        position = [net[k] + sum(q for _, q in in_transit[k]) for k in everyone]

        up_to, a = policy.order_up_to, list(policy.levels)
        for k in everyone:
            reach = _mean(points[k].lead_time) + network.review_period
            a[k] += reach * (forecast[k] - points[k].mean)
            up_to += (network.depot_lead_time + reach) * (forecast[k] - points[k].mean)
        out.levels.append(a)
        out.forecasts.append(list(forecast))

        if t % network.review_period == 0:
            order = up_to - sum(position) - sum(open_orders.values())
            open_orders[t + network.depot_lead_time] = max(order, 0.0)

        shares = [0.0] * len(points)
        if t in open_orders:
            order = open_orders.pop(t)
            raw = [a[k] + p[k] * (sum(position) + order - sum(a)) - position[k] for k in everyone]
            negative = [share < -1e-9 * total_mean for share in raw]
            positive = sum(share for share in raw if share > 0)
            shares = [share * order / positive if share > 0 else 0.0 for share in raw]
            for k in everyone:
                due = t + _lead_time(points[k].lead_time, rng)
                not_before = max((earlier for earlier, _ in in_transit[k]), default=0)
                in_transit[k].append((max(due, not_before), shares[k]))
                out.imbalances[k] += counted and negative[k]
            out.allocations += counted
            out.any_imbalance += counted and any(negative)

        for k in everyone:
            net[k] += sum(q for due, q in in_transit[k] if due == t)
            in_transit[k] = [(due, q) for due, q in in_transit[k] if due > t]
            served = min(today[k], max(net[k], 0.0))
            net[k] -= today[k]
            forecast[k] += policy.smoothing * (today[k] - forecast[k])
            if counted:
                out.demand[k] += today[k]
                out.served[k] += served
                out.on_hand[k] += max(net[k], 0.0)
                out.backorders[k] += max(-net[k], 0.0)
        out.periods += counted
        out.shipped.append(shares)
        out.net_stock.append(list(net))
    return out


def _mean(lead_time):
    if isinstance(lead_time, int):
        return lead_time
    return sum(periods * chance for periods, chance in lead_time.items())


def _lead_time(lead_time, rng):
    if isinstance(lead_time, int):
        return lead_time
    return rng.choices(list(lead_time), list(lead_time.values()))[0]
