"""Rules that several tests run. A rule is compiled once in a process, so they share these."""

import numpy as np


def min_max(depot, customers, p):
    return p.high - depot.position if depot.position <= p.low else 0.0


def in_order(depot, customers, p, ship):
    left = depot.on_hand
    for c in range(len(ship)):
        ship[c] = min(left, max(customers.level[c] - customers.position[c], 0.0))
        left -= ship[c]


def up_to_the_level(depot, customers, p):
    return max(depot.level - depot.position, 0.0)


def linear_shares(depot, customers, p, ship):
    surplus = customers.position.sum() + depot.on_hand - customers.level.sum()
    if depot.holds_stock:
        surplus = min(surplus, 0.0)
    ship[:] = np.maximum(customers.level + customers.fraction * surplus - customers.position, 0.0)
    if ship.sum() > depot.on_hand:
        ship *= depot.on_hand / ship.sum()


def urge(depot, customers, p, c):
    """A number in which every field of a customer counts."""
    total = 0.4 * (customers.level[c] - customers.position[c]) - 0.1 * customers.net_stock[c]
    for j in range(customers.due.shape[1]):
        total += p.weights[j % len(p.weights)] * customers.due[c, j]
    total += 0.3 * customers.last_demand[c] + 0.4 * customers.forecast[c] + 0.2 * customers.mean[c]
    total += 0.1 * customers.sd[c] + customers.fraction[c] + 0.1 * customers.lead_time[c]
    total += 0.01 * (customers.holding_cost[c] + customers.shortage_cost[c] + customers.index[c])
    return max(total + (customers.target[c] if customers.target[c] > 0 else 0.3), 0.0)


def mood(depot):
    """A number in which every field of the depot counts."""
    depot.memory[3] = 0.5 * depot.memory[3] + 0.02 * depot.on_hand + depot.period % 3
    total = 0.3 * (depot.level - depot.position) + 0.01 * depot.index + 0.1 * depot.memory[3]
    for j in range(len(depot.due)):
        total += 0.02 * depot.due[j] / (1 + j)
    return total


def order_by_all(depot, customers, p):
    total = mood(depot)
    for c in range(len(customers.index)):
        total += urge(depot, customers, p, c)
    return max(total, 0.0)


def ship_by_all(depot, customers, p, ship):
    extra, total = abs(mood(depot)) / 100, 0.0
    for c in range(len(ship)):
        ship[c] = urge(depot, customers, p, c) + extra
        total += ship[c]
    for c in range(len(ship) if total > depot.on_hand else 0):
        ship[c] *= depot.on_hand / total
