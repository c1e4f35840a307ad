"""Plan and simulate distribution networks: depots that supply many stockpoints.

The names in `__all__`, and `fastsim.plots`, are the public interface. They load on first use, so
that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastsim.base.errors import FastsimWarning, InputError, PlanningError
from fastsim.base.version import VERSION as __version__

if TYPE_CHECKING:
    from fastsim.backtests.items import (
        BacktestedItems as BacktestedItems,
        backtest_items as backtest_items,
    )
    from fastsim.backtests.single import Backtest as Backtest, backtest as backtest
    from fastsim.files.network_file import (
        load_network as load_network,
        save_network as save_network,
    )
    from fastsim.files.policy_file import load_policy as load_policy, save_policy as save_policy
    from fastsim.fitting.fit import fit as fit
    from fastsim.fitting.items import FittedItems as FittedItems, fit_items as fit_items
    from fastsim.fitting.network import Fit as Fit
    from fastsim.model.depot import Depot as Depot
    from fastsim.model.network import Network as Network
    from fastsim.model.policy import Policy as Policy
    from fastsim.model.stockpoint import Stockpoint as Stockpoint
    from fastsim.paper.reproduce import Reproduction as Reproduction, reproduce as reproduce
    from fastsim.planning.formulas.prediction import predict as predict
    from fastsim.planning.lower_bound import lower_bound as lower_bound
    from fastsim.planning.methods import calibrate as calibrate, plan as plan
    from fastsim.runs.allocate import Allocation as Allocation, allocate as allocate
    from fastsim.runs.allocate_items import (
        AllocatedItems as AllocatedItems,
        allocate_items as allocate_items,
    )
    from fastsim.runs.compare import Comparison as Comparison, compare as compare
    from fastsim.runs.evaluate import Evaluation as Evaluation, evaluate as evaluate
    from fastsim.runs.make_env import make_env as make_env
    from fastsim.runs.outlook import (
        Outlook as Outlook,
        outlook as outlook,
        outlook_items as outlook_items,
    )
    from fastsim.runs.replay import replay as replay
    from fastsim.runs.result import Result as Result
    from fastsim.runs.simulate import simulate as simulate
    from fastsim.runs.tradeoff import tradeoff as tradeoff
    from fastsim.runs.tune import Tuned as Tuned, tune as tune
    from fastsim.studies.run import study as study
    from fastsim.studies.saved import Study as Study, load_study as load_study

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
    "planning.lower_bound": ("lower_bound",),
    "planning.methods": ("calibrate", "plan"),
    "planning.formulas.prediction": ("predict",),
    "runs.allocate": ("Allocation", "allocate"),
    "runs.allocate_items": ("AllocatedItems", "allocate_items"),
    "runs.compare": ("Comparison", "compare"),
    "runs.evaluate": ("Evaluation", "evaluate"),
    "runs.make_env": ("make_env",),
    "runs.outlook": ("Outlook", "outlook", "outlook_items"),
    "runs.replay": ("replay",),
    "runs.result": ("Result",),
    "runs.simulate": ("simulate",),
    "runs.tradeoff": ("tradeoff",),
    "runs.tune": ("Tuned", "tune"),
    "studies.run": ("study",),
    "studies.saved": ("Study", "load_study"),
}

__all__ = ["FastsimWarning", "InputError", "PlanningError", "__version__"]
__all__ += [name for names in _MODULES.values() for name in names]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("fastsim.plots")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"fastsim.{module}"), name)
    raise AttributeError(f"module 'fastsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
