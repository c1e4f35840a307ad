"""A vector environment of one depot and its stockpoints, as one would write it well in NumPy.

Environments are the last axis, so that every operation runs over contiguous memory.
"""

import numpy as np


class Environment:
    def __init__(self, network, count, seed=1):
        points = network.stockpoints
        self.shape = np.array([[(p.mean / p.sd) ** 2] for p in points])
        self.scale = np.array([[p.sd**2 / p.mean] for p in points])
        self.holding = np.array([network.depot_holding_cost, *(p.holding_cost for p in points)])
        self.shortage = np.array([p.shortage_cost for p in points], float)
        lead_times = np.array([network.depot_lead_time, *(p.lead_time for p in points)])
        # Each location has its net stock, and then what is due in each later period.
        self.last = lead_times.cumsum() - 1
        self.first = self.last - lead_times + 1
        self.state, self.period = np.zeros((lead_times.sum() + 1, count)), 0
        self.rng = np.random.default_rng(seed)

    def step(self, actions):
        if np.isnan(actions.min()):
            raise ValueError("an action is NaN")
        sent, stock = np.maximum(actions.T, 0, order="C"), self.state[self.first]
        total = sent[1:].sum(axis=0)
        scale = np.minimum(1, stock[0] / np.maximum(total, 1e-300))
        sent[1:] *= scale
        stock[0] -= total * scale
        demand = self.rng.standard_gamma(self.shape, stock[1:].shape) * self.scale
        served = np.minimum(demand, np.maximum(stock[1:], 0))
        stock[1:] -= demand
        on_hand = np.maximum(stock, 0)
        reward = -(self.holding @ on_hand + self.shortage @ (on_hand[1:] - stock[1:]))

        state = np.empty_like(self.state)
        state[:-1] = self.state[1:]
        state[self.last] = sent
        state[self.first] += stock
        self.state, self.period = state, self.period + 1
        state[-1] = self.period
        over = np.zeros(len(reward), bool)
        return state.T, reward, over, over.copy(), {"demand": demand.T, "served": served.T}
