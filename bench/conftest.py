"""`pytest bench` times everything, and then prints the ratios."""

import json
import os
import platform
import time
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path

import pytest
import ratios

_PACKAGES = ("fastsim-echelon", "numba", "llvmlite", "numpy", "scipy", "pandas", "jax")
_figures: dict[str, float] = {}


def pytest_addoption(parser):
    parser.addoption("--against", metavar="JSON", help="an earlier run, from bench/results")


@pytest.fixture
def figures():
    return _figures


@pytest.fixture
def timed(benchmark):
    """Record the best time of a function as a figure: in ns per unit, or else in seconds."""

    def run(name, function, units=None, rounds=7):
        outcome = benchmark.pedantic(function, rounds=rounds)
        seconds = benchmark.stats.stats.min
        _figures[name] = benchmark.extra_info[name] = seconds / units * 1e9 if units else seconds
        return outcome

    return run


@pytest.fixture
def in_turns(timed):
    """The best seconds of each function. Taking turns lets all of them see the same noise."""

    def run(name, *functions, rounds=7):
        seconds = []
        timed(name, lambda: seconds.append([_seconds(f) for f in functions]), rounds=rounds)
        return [min(times) for times in zip(*seconds, strict=True)]

    return run


def _seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


@pytest.fixture
def one_core():
    """Keeps libraries that start threads of their own, as JAX does, to one core."""
    with _pinned():
        yield


@contextmanager
def _pinned():
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    _pin({min(cores)})
    try:
        yield
    finally:
        _pin(cores)


def _pin(cores):
    for thread in Path("/proc/self/task").iterdir():
        with suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread.name), cores)


def _machine():
    from llvmlite import binding

    from fastsim.workers.threads import available_threads

    versions = []
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    return (
        f"{binding.get_host_cpu_name()}, {available_threads()} cores, "
        f"{platform.system()}, Python {platform.python_version()}\n{', '.join(versions)}"
    )


def pytest_benchmark_update_json(output_json):
    output_json.update(fastsim={"machine": _machine(), "figures": _figures})


def pytest_terminal_summary(terminalreporter, config):
    earlier = None
    if path := config.getoption("--against"):
        earlier = json.loads(Path(path).read_text())["fastsim"]["figures"]
    terminalreporter.section("fastsim")
    terminalreporter.write_line(f"{_machine()}\n\n{ratios.report(_figures, earlier)}")
