"""The public surface, as a list of facts that a later version must keep.

`python tests/surface.py FILE` saves those of the installed version; do that once for each release.
"""

import argparse
import contextlib
import csv
import dataclasses
import inspect
import io
import json
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import fastsim
from fastsim.cli.main import main
from fastsim.cli.parser import build_parser

CASES = Path(__file__).parent / "cases"
NETWORK, POLICY, DEMAND = (
    CASES / f"worked{end}" for end in (".toml", "-policy.json", "-demand.csv")
)
STUDY = CASES / "format-1" / "study" / "study.toml"
TREE, TREE_POLICY, TREE_DEMAND = (
    CASES / f"tree{end}" for end in (".toml", "-policy.json", "-demand.csv")
)
# What `fit --all-items` made of ITEMS, the study of that, and a stock report for it.
ASSORTMENT = CASES / "format-2" / "assortment"
ITEMS, STOCK = ASSORTMENT / "sales.csv", ASSORTMENT / "stock.csv"
QUICK = {"replications": 32, "periods": 100, "seed": 1}
FIT = {"depot_lead_time": 2, "lead_time": 1, "target": 0.9}

# These are made by fastsim alone, so how they are constructed is no part of the surface.
RETURNED = (
    "AllocatedItems",
    "Allocation",
    "Backtest",
    "BacktestedItems",
    "Comparison",
    "Fit",
    "FittedItems",
    "Reproduction",
    "Result",
    "Study",
)


def facts():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = [*_names(), *_flags(), *_returned(Path(folder)), *_printed(Path(folder))]
    return sorted(set(found))


def _names():
    for module in (fastsim, fastsim.plots):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            value = getattr(module, name)
            if inspect.isclass(value):
                yield from _class(name, value)
            elif callable(value):
                yield from _arguments(f"{module.__name__}.{name}", value)


def _class(name, value):
    if issubclass(value, BaseException):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        return
    if name not in RETURNED:
        yield from _arguments(name, value)
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    for member in (*dir(value), *(field.name for field in fields)):
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(getattr(value, member, None)):
                yield from _arguments(f"{name}.{member}", getattr(value, member))


def _arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, parameter in enumerate(parameters):
        yield f"{name} takes {parameter.name}"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} at {place}"
        if parameter.default is parameter.empty:
            yield f"{name} needs {parameter.name}"
        else:
            yield f"{name} has {parameter.name}={parameter.default!r}"


def _flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in {"": build_parser(), **commands.choices}.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar]:
                yield f"$ {command} {flag}{' VALUE' * (action.nargs != 0 and flag[0] == '-')}"
                if action.required:
                    yield f"$ {command} needs {flag}"


def _returned(folder):
    network, policy = fastsim.load_network(NETWORK), fastsim.load_policy(POLICY)
    result = fastsim.simulate(network, policy, keep_replications=True, **QUICK)
    comparison = fastsim.compare(network, [policy, "linear"], **QUICK)
    curves = fastsim.tradeoff(network, policy, **QUICK)
    study = fastsim.study(STUDY, folder / "study")
    tree = fastsim.replay(fastsim.load_network(TREE), fastsim.load_policy(TREE_POLICY), TREE_DEMAND)
    following = fastsim.replay(network, dataclasses.replace(policy, smoothing=0.1), DEMAND)
    tested = fastsim.backtest(ITEMS, item="tea", methods="linear", **FIT)
    all_tested = fastsim.backtest_items(ITEMS, methods="linear", **FIT)
    stock = {"name": network.names, "on_hand": 1, "in_transit": 0}
    planned = ASSORTMENT / "study"
    tables = {
        "Result.table": result.table,
        "Result.system": result.system,
        "Result.run": result.run,
        "Result.replications": result.replications,
        "Result.path": result.path(),
        "Comparison.table": comparison.table,
        "Comparison.system": comparison.system,
        "predict": fastsim.predict(network, policy),
        "tradeoff": curves,
        "tradeoff.attrs": curves.attrs["run"],
        "Fit.table": fastsim.fit(DEMAND, **FIT).table,
        "Study.table": study.table,
        "Study.scenarios": study.scenarios,
        "Study.depots": study.depots,
        "Study.policies": study.policies,
        "Result.depots": tree.depots,
        "Result.path of a tree": tree.path(),
        "Result.path with smoothing": following.path(),
        "Backtest.table": tested.table,
        "Backtest.system": tested.system,
        "BacktestedItems.table": all_tested.table,
        "BacktestedItems.system": all_tested.system,
        "FittedItems.table": fastsim.fit_items(ITEMS, folder / "fitted", **FIT).table,
        "Allocation.table": fastsim.allocate(network, policy, _with_the_depot(stock)).table,
        "AllocatedItems.table": fastsim.allocate_items(
            planned, planned / "policies.csv", STOCK
        ).table,
        "Reproduction.table": fastsim.reproduce(replications=30).table,
    }
    for name, table in tables.items():
        yield from (f"{name} has {column}" for column in table)
    yield f"Study.folder is a {type(study.folder).__mro__[1].__name__}"
    yield from (f"a study has {path.name}" for path in study.folder.glob("[!.]*"))


def _with_the_depot(stock):
    return pd.DataFrame(stock | {"name": ["(depot)", *stock["name"]]})


def _printed(folder):
    def flags(settings):
        return [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]

    given, run = [NETWORK, "--policy", POLICY], flags(QUICK)
    tree, one = [TREE, "--policy", TREE_POLICY], [ITEMS, "--item", "tea", *flags(FIT)]
    every, planned = [ITEMS, "--all-items", *flags(FIT)], ASSORTMENT / "study"
    tea = [planned / "networks" / "tea.toml", "--policy", ASSORTMENT / "tea.json", "--item", "tea"]
    # What follows a command's name only tells its cases apart.
    commands = {
        "plan": ([NETWORK, "--method", "linear"], {"out": "json"}),
        "calibrate": (given, {"out": "json"}),
        "simulate": ([*given, *run], {"out": "csv", "replications-out": "csv"}),
        "replay": ([*given, "--demand", DEMAND], {"path-out": "csv"}),
        "tradeoff": ([*given, *run], {"out": "csv"}),
        "compare": ([*given, "--method", "linear", *run], {}),
        "fit": ([DEMAND, *flags(FIT)], {}),
        "study": ([STUDY, "--out", folder / "study"], {}),
        "reproduce": (["--replications", 30], {}),
        "plan of a tree": ([TREE, "--method", "linear"], {"out": "csv"}),
        "plan as a table": ([NETWORK, "--method", "linear"], {"out": "csv"}),
        "simulate of a tree": ([*tree, *run], {"out": "csv"}),
        "compare of a tree": ([*tree, "--method", "linear", *run], {}),
        "fit of all items": ([*every, "--out", folder / "fitted"], {}),
        "backtest": ([*one, "--method", "linear"], {"out": "csv"}),
        "backtest of all items": ([*every, "--method", "linear"], {"out": "csv"}),
        "allocate": ([*tea, "--stock", STOCK, "--history", ITEMS], {"out": "csv"}),
        "allocate of all items": ([planned, "--stock", STOCK], {"out": "csv"}),
    }
    for command, (arguments, outputs) in commands.items():
        paths = {flag: folder / f"{command}-{flag}.{end}" for flag, end in outputs.items()}
        with contextlib.redirect_stdout(io.StringIO()) as out:
            main([command.split()[0], *map(str, arguments), *flags(paths), "--json"])
        yield from _keys(f"{command} prints ", json.loads(out.getvalue()))
        for flag, path in paths.items():
            text, saves = path.read_text("utf-8-sig"), f"{command} --{flag} saves "
            if path.suffix == ".json":
                yield from _keys(saves, json.loads(text))
            else:
                yield from (saves + header for header in next(csv.reader(io.StringIO(text))))


def _keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(f"{path}[]", inner)


if __name__ == "__main__":
    Path(sys.argv[1]).write_text("\n".join(facts()) + "\n", "utf-8")
