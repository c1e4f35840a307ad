"""Compiling, and the cache of compiled code. Each test compiles anew."""

import gc
import json
import os
import shutil

import pytest
from llvmlite import binding
from support import ROOT, SIMULATE, output_of, python, quick, slow_but

from fastsim_kernels.cache import Cache
from fastsim_kernels.compiler import entry

pytestmark = pytest.mark.long

HOST_FEATURES = binding.get_host_cpu_features().flatten()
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


def test_garbage_collection_stays_on_for_other_threads(monkeypatch, tmp_path):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    collecting = []
    monkeypatch.setattr(Cache, "save_overload", lambda *_: collecting.append(gc.isenabled()))
    assert (entry(lambda x: 2 * x)(3), collecting) == (6, [True])


@pytest.mark.slow
def test_no_folder_for_the_cache(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    assert json.loads(output_of(python(*QUICK, env=environment))) == quick()


def test_an_edit_to_a_callee_is_never_stale(tmp_path):
    shutil.copytree(ROOT / "kernels", tmp_path / "fastsim_kernels")
    before = json.loads(output_of(python(*QUICK, cwd=tmp_path)))
    callee = tmp_path / "fastsim_kernels" / "allocation.py"
    edited = callee.read_text("utf-8").replace("-NEGLIGIBLE *", "-1e99 *")
    callee.write_text(edited, "utf-8")
    after = json.loads(output_of(python(*QUICK, cwd=tmp_path)))
    assert after["system"]["imbalance"]["estimate"] == 0 < before["system"]["imbalance"]["estimate"]


def test_kernels_in_another_zip_or_of_another_width_are_not_stale(tmp_path):
    kernels = shutil.copytree(
        ROOT / "kernels", tmp_path / "fastsim_kernels", ignore=shutil.ignore_patterns("__pycache__")
    )
    for factor in (2, 3):
        imports = "from .compiler import entry\nfrom .layout import LANES\n"
        source = f"{imports}scale = entry(lambda x: {factor} * LANES * x)"
        (kernels / "scaling.py").write_text(source)
        archive = shutil.make_archive(tmp_path / f"v{factor}", "zip", tmp_path, kernels.name)
        program = f"""import sys; sys.path.insert(0, {archive!r})
import fastsim_kernels.scaling as narrow, fastsim_kernels.wide.scaling as wide
print(narrow.scale(1), wide.scale(1))"""
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        found = output_of(python("-c", program, env=environment)).split()
        assert [*map(int, found)] == [16 * factor, 32 * factor]
    assert len(list(tmp_path.rglob("*.bin"))) == 4


def test_the_cache_of_an_uninstalled_copy_does_not_hide_the_sources(tmp_path):
    (tmp_path / "fastsim_kernels" / "__pycache__").mkdir(parents=True)
    program = "from fastsim_kernels import cache; print(len(cache._MODULES))"
    assert int(output_of(python("-c", program, cwd=tmp_path))) == len([*ROOT.glob("kernels/*.py")])


@pytest.mark.skipif("+avx512vl" not in HOST_FEATURES, reason="needs AVX-512")
def test_avx512_beside_the_name_of_an_older_cpu(tmp_path):
    settings = {
        "NUMBA_CACHE_DIR": str(tmp_path),
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx512f,+avx512dq,+avx512bw,+avx512vl",
    }
    assert json.loads(output_of(python(*QUICK, env=os.environ | settings))) == quick()


def test_code_for_a_plainer_cpu_gives_the_same_bits(tmp_path):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    assert json.loads(output_of(python(*QUICK, env=os.environ | settings))) == quick()


# Numba needs its own private parts, so each change is shown only to the kernels.
MOVED_MODULES = """
import builtins
plain = builtins.__import__
def moved(name, names=None, *more, **settings):
    if name.startswith("numba.core") and "fastsim_kernels" in (names or {}).get("__name__", ""):
        raise ImportError(name)
    return plain(name, names, *more, **settings)
builtins.__import__ = moved
"""
CHANGED_SAVING = """
from numba.core.compiler import CompileResult
del CompileResult._reduce
"""
CHANGED_CACHE = """
from fastsim_kernels.cache import Cache
Cache.load_overload = lambda self, signature: None
"""
RENAMED_OPTIONS = """
import sys, numba
plain = numba.njit
def njit(*given, **options):
    if sys._getframe(1).f_globals["__name__"].startswith("fastsim_kernels"):
        known = ("error_model", "nogil", "inline", "forceinline")
        options = {key if key in known else key + "_": value for key, value in options.items()}
    return plain(*given, **options)
numba.njit = njit
"""


def run_after(change, cache):
    program = change + "from fastsim.cli.main import run; run()"
    process = python("-c", program, *QUICK[2:], env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    assert json.loads(out) == quick()
    return err


@pytest.mark.parametrize(
    ("change", "untuned"),
    slow_but(
        [
            (MOVED_MODULES, False),
            (CHANGED_SAVING, False),
            (CHANGED_CACHE, True),
            (RENAMED_OPTIONS, True),
        ],
        3,
    ),
    ids=["modules", "saving", "cache", "options"],
)
def test_a_change_in_numba_costs_the_cache_only(tmp_path, change, untuned):
    assert ("is not tuned for Numba" in run_after(change, tmp_path)) == untuned
    assert not list(tmp_path.rglob("*.bin"))


@pytest.mark.slow
def test_stored_code_that_numba_cannot_load_is_compiled_anew(tmp_path):
    run_after("", tmp_path)
    assert list(tmp_path.rglob("*.bin"))
    change = CHANGED_SAVING.replace("_reduce", "_rebuild")
    assert "is not tuned" not in run_after(change, tmp_path)
