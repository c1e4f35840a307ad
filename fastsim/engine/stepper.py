"""Many replications that go on one period at a time, on the actions of an agent."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fastsim.base import limits
from fastsim.base.arrays import Floats
from fastsim.engine.job import LANES, Job
from fastsim.engine.kernel_call import call_directly, require_numba, run_kernel
from fastsim.engine.simulator import Simulator
from fastsim.engine.state import Holdings, latest_due, of_blocks, room_for, state_of
from fastsim.engine.tape import no_tape
from fastsim.model.lead_time import longest
from fastsim.model.network import Network, mean_below, tree_of
from fastsim.model.policy import Policy
from fastsim.model.schedule import lead_times
from fastsim.workers.control import Control, Inline
from fastsim_kernels import layout
from fastsim_kernels.layout import GIVEN, POSITION, State
from fastsim_kernels.workspace import (
    LASTING,
    aligned,
    lasting_workspaces,
    workspace_bytes,
    workspace_shapes,
)

_COPIES = 4  # of the state, in observations and for `actions_of`


class Stepper:
    """`acted_on` has the locations in the order of the actions, the central depot first.

    `watched` has a location and a period from now for each entry of an observation. For period 0
    the entry is the net stock with that period's arrivals, and otherwise what is then due.
    """

    def __init__(self, network: Network, held: Holdings, count: int) -> None:
        require_numba()
        tree = tree_of(network)
        self._network, self._held, self._count = network, held, count
        self._simulator, self._blocks = Simulator(network, Inline(Control())), -(-count // LANES)
        self._shadows: dict[int, _Shadow] = {}
        idle = _idle_policy(network)
        job = self._simulator.plain_job(idle, 0, 1, state_of(network, idle, held))
        prepared, (setup,) = job.network, job.variants[0].setups
        self._prepared, self._policy = prepared, setup.policy._replace(has_terms=True)
        self._start = of_blocks(setup.start, 0, 1)

        self.acted_on = [tree.central, *(j for j in range(len(tree)) if j != tree.central)]
        reach = lead_times(network, longest).astype(int).clip(1)
        reach = np.maximum(reach, latest_due(network, [setup.start]) + 1)
        self.watched = [(j, ahead) for j in self.acted_on for ahead in range(reach[j])]
        extent = prepared.extent._replace(chunk=1, span=1)
        self._shapes = shapes = workspace_shapes(extent, 1)
        limits.require_memory(
            _COPIES * self._blocks * workspace_bytes({name: shapes[name] for name in LASTING}),
            f"{count:,} environments",
            "use fewer",
        )
        self._work, strides, self._memory = lasting_workspaces(shapes, self._blocks)
        self._rules = _given_actions(len(tree))
        costs = np.zeros((len(tree), 3))
        costs[prepared.nodes] = np.column_stack(
            np.broadcast_arrays(prepared.holding_cost, prepared.shortage_cost, prepared.order_cost)
        )
        watched = np.array([(prepared.nodes[j], ahead) for j, ahead in self.watched])
        self._strides, self._nodes = strides, prepared.nodes[self.acted_on]
        self._fixed = strides, self._nodes, costs, watched
        self.period = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_shadows": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy of the first block's workspace would have no room after it for the others."""
        vars(self).update(state)
        self._work, _, self._memory = lasting_workspaces(self._shapes, self._blocks)
        self._memory[...], self._work.first_sending[...] = (
            state["_memory"],
            state["_work"].first_sending,
        )
        if "_run" in state:
            self._run: layout.Run = state["_run"]._replace(given=layout.NONE_GIVEN)

    def reset(self, seed: int, first_replication: int, spare: int) -> Floats:
        """Start again, and give the observation as `step` does."""
        control, self._shadows, self.period = Control(), {}, self._start.period - 1
        self._run = layout.Run(
            np.uint64(seed),
            first_replication,
            0,
            0,
            1,
            layout.NONE_GIVEN,
            0,
            no_tape(),
            False,
            control.stop,
            control.progress,
        )
        self._exchange(self._start)
        return self.step(np.frombuffer(b"").reshape(0, len(self._nodes)), spare)[0]

    def step(self, actions: Floats, spare: int) -> tuple[Floats, Floats, Floats]:
        """The observation, the reward, and the demand and sales; environments are the last axis.

        `actions` are read-only. The observation ends with `spare` rows for the caller to fill.
        """
        from fastsim_kernels.stepping import step_blocks

        rows, points, prepared = len(self.watched) + spare, len(self._network), self._prepared
        # New arrays, since an agent may keep the old ones. Odd rows do not share a cache set.
        room = np.empty((rows + 1 + 2 * points, self._blocks | 1, LANES))
        sales = room[rows + 1 :].reshape(2, points, -1, LANES)
        step = layout.Step(*self._fixed, actions, room[:rows], room[rows, : self._blocks], sales)
        given = prepared.arrays, self._policy, self._run, self._work, step, self.period
        options = prepared.pack, self._rules, prepared.factors
        call_directly(step_blocks, tuple(option is None for option in options), given + options)
        self.period += 1
        flat = room.reshape(len(room), -1)[:, : self._count]
        return flat[:rows], flat[rows], flat[rows + 1 :].reshape(2, points, -1)

    def _exchange(self, state: State) -> State:
        from fastsim_kernels.stepping import exchange_states

        given = self._prepared.arrays, self._policy, self._run, self._work, self._strides
        exchange_states(*given, self._blocks, state)
        return state

    def actions_of(self, given: Policy, matched: Callable[[], Policy]) -> Floats:
        """What a policy would do now, as (environment, location). It is `matched` only once."""
        if id(given) not in self._shadows:
            policy = matched()
            start = state_of(self._network, policy, self._held)
            job = self._simulator.plain_job(policy, int(self._run.seed), 1, start)
            job = replace(job, first_replication=self._run.first_replication, hand_over=True)
            self._shadows[id(given)] = _Shadow(job, self._count, given)
        ran, longest_lead_time = self.period - self._start.period, self._prepared.longest_lead_time
        state = self._exchange(room_for(self._start, self._blocks, ran, longest_lead_time))
        return self._shadows[id(given)].decide(state)[:, self._nodes]


class _Shadow:
    """A policy that runs beside the agent on the same demand, to keep its forecasts and memory."""

    def __init__(self, job: Job, count: int, policy: Policy) -> None:
        self._job, self._count, self._policy = job, count, policy  # which keeps its id in use
        self._before = self._after = job.variants[0].setups[0].start

    def decide(self, real: State) -> Floats:
        """What it sends to each node in one period from the agent's stocks."""
        own = self._after if self._after.period <= real.period else self._before
        own = self._before = self._run(own, real.period - own.period, 0)[1]
        position = self._positions(real)
        seen = own.seen.copy()
        seen[:, POSITION : POSITION + 1] = position[:, None]
        gap = own.gap + (self._positions(own) - position)
        stocks: Any = {"net_stock": real.net_stock, "due": real.due, "last_due": real.last_due}
        sums, self._after = self._run(own._replace(gap=gap, seen=seen, **stocks), 1, self._count)
        return sums.path["shipped"][:, 0]

    def _run(self, start: State, periods: int, paths: int) -> tuple[layout.Sums, State]:
        job, (variant,) = replace(self._job, periods=periods), self._job.variants
        setup = variant.setups[0]._replace(start=start)
        return run_kernel(job, variant, setup, job.part(0, self._count), Control(), paths)

    def _positions(self, state: State) -> Floats:
        position = state.net_stock + state.due.sum(axis=1)
        for node, supplier in enumerate(self._job.network.arrays.locations["supplier"][:-1]):
            position[:, supplier] += position[:, node]
        return position


def _idle_policy(network: Network) -> Policy:
    """A policy that fits the network. The actions take the place of all that it would decide."""
    tree = tree_of(network)
    shares = tree.shares(mean_below(network))
    depots = {tree.names[j]: {"level": 0, "fraction": shares[j]} for j in tree.depots[1:]}
    return Policy(0, np.zeros(len(network)), shares[: len(network)], depots=depots)


def _given_actions(nodes: int) -> layout.Rules:
    unused, asked = np.zeros((0, 0, LANES)), aligned((nodes, LANES))
    asked[...] = 0
    table = np.zeros(layout.CALL_ENTRIES, np.int64)
    return layout.Rules(GIVEN, GIVEN, table, nodes, nodes, unused, unused, unused, asked)
