"""`make_env`, which can be named without Gymnasium."""

from typing import Any

from fastsim.base import options
from fastsim.base.errors import MissingExtra
from fastsim.model.network import Network


def make_env(
    network: Network,
    *,
    num_envs: int | None = None,
    periods: int = options.EPISODE_PERIODS,
    start: Any = None,
) -> Any:
    """A Gymnasium environment in which an agent orders and ships. Needs the extra `gym`.

    With `num_envs` it is a `gymnasium.vector.VectorEnv`, and otherwise a `gymnasium.Env`. A step
    is a period, its reward is minus the cost, and an episode is truncated after `periods`. `start`
    is as in `simulate`, but by default the network is empty.

    An action has the wish to order, and then the shipment to each stockpoint and to each further
    depot. `action_names` and `observation_names` name the entries, and `action_of(policy)` is
    what a policy would do now. After `reset(seed=s)`, environment i meets the demand of
    replication i of `evaluate` with that seed, and later episodes meet the next replications.
    """
    try:
        from fastsim.runs.environments import PlainEnvironment, VectorEnvironment
    except ImportError as error:
        if (error.name or "").partition(".")[0] != "gymnasium":
            raise
        raise MissingExtra(
            'make_env needs Gymnasium 1.1 or later: in the checkout, pip install ".[gym]"'
        ) from None
    if num_envs is None:
        return PlainEnvironment(network, periods, start)
    return VectorEnvironment(network, num_envs, periods, start)
