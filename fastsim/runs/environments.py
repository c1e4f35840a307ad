"""Gymnasium's two kinds of environment. This needs the extra `gym`."""

from typing import Any

import numpy as np
from gymnasium import Env, spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.runs.episodes import Episodes

Info = dict[str, Any]


def _spaces(episodes: Episodes) -> tuple[spaces.Box, spaces.Box]:
    """Of one environment's observations and actions. Actions beyond the bounds are taken too."""
    entries, most = len(episodes.observation_names), episodes.generous_actions()
    return (
        spaces.Box(-limits.OBSERVED, limits.OBSERVED, (entries,), np.float64),
        spaces.Box(0 * most, most, dtype=np.float64),
    )


class PlainEnvironment(Env):
    def __init__(self, network: Network, periods: int, start: Any) -> None:
        self._episodes = episodes = Episodes(network, 1, periods, start)
        self.observation_space, self.action_space = _spaces(episodes)
        self.observation_names = episodes.observation_names
        self.action_names = episodes.action_names

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, Info]:
        observation = self._episodes.reset(seed)
        super().reset(seed=seed if seed is None else int(seed))
        return observation[0].copy(), {}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, Info]:
        observation, reward, info = self._episodes.step(action, (len(self.action_names),))
        info = {name: values[0].copy() for name, values in info.items()}
        return observation[0].copy(), float(reward[0]), False, self._episodes.is_over, info

    def action_of(self, policy: Policy) -> Floats:
        """What a policy would do now, had it seen this episode's demand."""
        return self._episodes.action_of(policy)[0]


class VectorEnvironment(VectorEnv):
    """The step after a truncation ignores its action, and starts the next episodes."""

    def __init__(self, network: Network, num_envs: int, periods: int, start: Any) -> None:
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.num_envs = checks.whole("num_envs", num_envs, 1, limits.ENVIRONMENTS)
        self._episodes = episodes = Episodes(network, self.num_envs, periods, start)
        self.single_observation_space, self.single_action_space = _spaces(episodes)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_names = episodes.observation_names
        self.action_names = episodes.action_names
        self._stockpoints = len(network)
        # Before and at the end: which have the two entries of the info, and which are over.
        self._flags = np.array([[1, 1, 0, 0], [1, 1, 0, 1]], bool)[..., None].repeat(
            self.num_envs, -1
        )

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, Info]:
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError("these environments can only be reset all together")
        observation = self._episodes.reset(seed)
        super().reset(seed=seed if seed is None else int(seed))
        return observation, {}

    def step(self, actions: Any) -> tuple[Floats, Floats, Any, Any, Info]:
        count, episodes = self.num_envs, self._episodes
        info: Info
        if episodes.is_over:
            observation, reward = episodes.reset(None), np.zeros(count)
            info = {name: np.zeros((count, self._stockpoints)) for name in ("demand", "served")}
        else:
            observation, reward, info = episodes.step(actions, (count, len(self.action_names)))
        info["_demand"], info["_served"], terminated, truncated = self._flags[
            int(episodes.is_over)
        ].copy()
        return observation, reward, terminated, truncated, info

    def action_of(self, policy: Policy) -> Floats:
        """What a policy would do now in each environment, had it seen this episode's demand."""
        return self._episodes.action_of(policy)
