"""Compiling, and the cache of compiled code. Each test compiles anew."""

import json
import os
import shutil

import pytest
from support import ROOT, SIMULATE, output_of, python, quick

pytestmark = pytest.mark.long

QUICK = [*SIMULATE, "--replications", 200, "--periods", 500, "--seed", 1, "--json"]


def test_processes_that_start_together_on_a_cold_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    processes = [python(*QUICK, env=environment) for _ in range(3)]
    assert [json.loads(output_of(process)) for process in processes] == [quick()] * 3

    (cached,) = (tmp_path / "fastsim").iterdir()
    written = cached.stat().st_mtime_ns
    assert json.loads(output_of(python(*QUICK, env=environment))) == quick()
    assert cached.stat().st_mtime_ns == written

    cached.write_bytes(cached.read_bytes()[:5000])
    assert json.loads(output_of(python(*QUICK, env=environment))) == quick()


def test_no_folder_for_the_cache(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    assert json.loads(output_of(python(*QUICK, env=environment))) == quick()


def test_an_edit_to_a_callee_is_never_stale(tmp_path):
    shutil.copytree(ROOT / "kernels", tmp_path / "fastsim_kernels")
    before = json.loads(output_of(python(*QUICK, cwd=tmp_path)))
    callee = tmp_path / "fastsim_kernels" / "depot.py"
    callee.write_text(
        callee.read_text("utf-8").replace("_ROUNDING = 1e-9", "_ROUNDING = 1e99"), "utf-8"
    )
    after = json.loads(output_of(python(*QUICK, cwd=tmp_path)))
    assert after["system"]["imbalance"]["estimate"] == 0 < before["system"]["imbalance"]["estimate"]


def test_code_for_a_plainer_cpu_gives_the_same_bits(tmp_path):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    assert json.loads(output_of(python(*QUICK, env=os.environ | settings))) == quick()
