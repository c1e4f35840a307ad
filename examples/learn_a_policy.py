"""Learn a small policy through the environment with NumPy alone, and compare it with `calibrated`.

The policy asks for b · (a − position) at each location. An evolution strategy tries many
(a, b) side by side. It needs the extra `gym`, and takes a few seconds.
"""

import numpy as np

import fastsim

CANDIDATES, EPISODES, PERIODS, GENERATIONS = 64, 64, 100, 40

shops = [
    fastsim.Stockpoint(name, mean, 0.4 * mean, lead_time=2, shortage_cost=9)
    for name, mean in {"north": 10, "south": 20, "west": 30}.items()
]
network = fastsim.Network(shops, 3, depot_holds_stock=True, depot_holding_cost=0.3)
calibrated = fastsim.plan(network)
env = fastsim.make_env(network, num_envs=CANDIDATES * EPISODES, periods=PERIODS, start=calibrated)

# An observation times this matrix gives the positions: the whole network's, and then each shop's.
places = [entry.partition(": ")[0] for entry in env.observation_names]
to_positions = np.array(
    [[place != "period", *(place == n for n in network.names)] for place in places], float
)
demand = np.array([sum(shop.mean for shop in shops), *(shop.mean for shop in shops)])


def costs(weights, seed=None):
    """The mean cost of a period in each environment, each with its own row of weights."""
    levels, slopes = weights[..., :4] * demand, 1 + 0.1 * weights[..., 4:]
    observation, total = env.reset(seed=seed)[0], 0
    for _ in range(PERIODS):
        observation, reward, *_ = env.step(slopes * (levels - observation @ to_positions))
        total -= reward
    return total / PERIODS


rng = np.random.default_rng(1)
centre, spread = np.array([4.0, 2, 2, 2, 0, 0, 0, 0]), np.full(8, 1.5)
for generation in range(GENERATIONS):
    tried = centre + spread * rng.standard_normal((CANDIDATES, 8))
    found = costs(tried.repeat(EPISODES, axis=0), seed=100 + generation)
    best = tried[found.reshape(CANDIDATES, EPISODES).mean(axis=1).argsort()[: CANDIDATES // 4]]
    spread, centre = np.sqrt(((best - centre) ** 2).mean(axis=0)), best.mean(axis=0)

# With one seed, environment i meets the demand of replication i, so the costs come in pairs.
run = {"replications": env.num_envs, "periods": PERIODS, "start": calibrated, "seed": 1}
planned = fastsim.evaluate(network, calibrated, **run)["cost"][0]
learned = costs(centre, seed=1)
difference = learned - planned
margin = 1.96 * difference.std(ddof=1) / np.sqrt(len(difference))
print(f"calibrated {planned.mean():.2f}, learned {learned.mean():.2f}")
print(f"learned minus calibrated: {difference.mean():+.2f} ± {margin:.2f} a period")
