"""Plan and simulate distribution networks: depots that supply many stockpoints.

The names in `__all__`, and `fastsim.plots`, are the public interface. They load on first use, so
that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastsim.base.errors import FastsimWarning, InputError, PlanningError
from fastsim.base.version import VERSION as __version__

if TYPE_CHECKING:
    from fastsim.backtests.items import BacktestedItems, backtest_items
    from fastsim.backtests.single import Backtest, backtest
    from fastsim.files.network_file import load_network, save_network
    from fastsim.files.policy_file import load_policy, save_policy
    from fastsim.fitting.fit import fit
    from fastsim.fitting.items import FittedItems, fit_items
    from fastsim.fitting.network import Fit
    from fastsim.model.depot import Depot
    from fastsim.model.network import Network
    from fastsim.model.policy import Policy
    from fastsim.model.stockpoint import Stockpoint
    from fastsim.paper.reproduce import Reproduction, reproduce
    from fastsim.planning.formulas.prediction import predict
    from fastsim.planning.methods import calibrate, plan
    from fastsim.runs.allocate import Allocation, allocate
    from fastsim.runs.allocate_items import AllocatedItems, allocate_items
    from fastsim.runs.compare import Comparison, compare
    from fastsim.runs.replay import replay
    from fastsim.runs.result import Result
    from fastsim.runs.simulate import simulate
    from fastsim.runs.tradeoff import tradeoff
    from fastsim.studies.run import study
    from fastsim.studies.saved import Study, load_study

_MODULES = {
    "backtests.items": ("BacktestedItems", "backtest_items"),
    "backtests.single": ("Backtest", "backtest"),
    "files.network_file": ("load_network", "save_network"),
    "files.policy_file": ("load_policy", "save_policy"),
    "fitting.fit": ("fit",),
    "fitting.items": ("FittedItems", "fit_items"),
    "fitting.network": ("Fit",),
    "model.depot": ("Depot",),
    "model.network": ("Network",),
    "model.policy": ("Policy",),
    "model.stockpoint": ("Stockpoint",),
    "paper.reproduce": ("Reproduction", "reproduce"),
    "planning.methods": ("calibrate", "plan"),
    "planning.formulas.prediction": ("predict",),
    "runs.allocate": ("Allocation", "allocate"),
    "runs.allocate_items": ("AllocatedItems", "allocate_items"),
    "runs.compare": ("Comparison", "compare"),
    "runs.replay": ("replay",),
    "runs.result": ("Result",),
    "runs.simulate": ("simulate",),
    "runs.tradeoff": ("tradeoff",),
    "studies.run": ("study",),
    "studies.saved": ("Study", "load_study"),
}

__all__ = [
    "AllocatedItems",
    "Allocation",
    "Backtest",
    "BacktestedItems",
    "Comparison",
    "Depot",
    "FastsimWarning",
    "Fit",
    "FittedItems",
    "InputError",
    "Network",
    "PlanningError",
    "Policy",
    "Reproduction",
    "Result",
    "Stockpoint",
    "Study",
    "__version__",
    "allocate",
    "allocate_items",
    "backtest",
    "backtest_items",
    "calibrate",
    "compare",
    "fit",
    "fit_items",
    "load_network",
    "load_policy",
    "load_study",
    "plan",
    "predict",
    "replay",
    "reproduce",
    "save_network",
    "save_policy",
    "simulate",
    "study",
    "tradeoff",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("fastsim.plots")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"fastsim.{module}"), name)
    raise AttributeError(f"module 'fastsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
