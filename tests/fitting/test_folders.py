"""The folder of `fit_items` holds one fit, whatever its items are called."""

import pandas as pd
import pytest
from support import moving_sales

import fastsim
from fastsim import InputError
from fastsim.files.network_folder import network_files
from fastsim.fitting import items as items_module

TERMS = {"depot_lead_time": 2, "lead_time": 1, "target": 0.9, "threads": 1}


def fit_items(items, out, seed=0):
    parts = [
        moving_sales(seed + k, 20, 2, growth=0)
        .melt(var_name="store", value_name="units", ignore_index=False)
        .assign(sku=item)
        for k, item in enumerate(items)
    ]
    return fastsim.fit_items(pd.concat(parts), out, **TERMS)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def interrupt_the_second_call(monkeypatch, name):
    function, calls = getattr(items_module, name), iter([False])

    def interrupted(*given):
        if next(calls, True):
            raise KeyboardInterrupt
        return function(*given)

    monkeypatch.setattr(items_module, name, interrupted)


def test_a_second_fit_at_the_same_time_is_refused(tmp_path, monkeypatch):
    save = items_module._save

    def save_after_another_fit(*given):
        with pytest.raises(InputError, match="another run is writing"):
            fit_items("xy", tmp_path)
        return save(*given)

    monkeypatch.setattr(items_module, "_save", save_after_another_fit)
    fit_items("ab", tmp_path)
    assert [*network_files(tmp_path / "networks")] == ["a", "b"]


def test_a_later_fit_sets_aside_the_items_that_it_lacks(tmp_path):
    fit_items("abc", tmp_path)
    old = (tmp_path / "networks" / "c.toml").read_bytes()
    assert "set aside as .old files: 'a', 'c'" in " ".join(fit_items("bx", tmp_path).warnings)
    assert [*network_files(tmp_path / "networks")] == ["b", "x"]
    assert (tmp_path / "networks" / "c.old-1.toml").read_bytes() == old


def test_an_interrupt_while_fitting_changes_nothing(tmp_path, monkeypatch):
    fit_items("abc", tmp_path)
    before = contents(tmp_path)
    interrupt_the_second_call(monkeypatch, "_described")
    with pytest.raises(KeyboardInterrupt):
        fit_items("abc", tmp_path, seed=9)
    assert contents(tmp_path) == before


def test_a_half_saved_folder_is_not_planned(tmp_path, monkeypatch):
    nets = tmp_path / "nets"
    fit_items("abc", nets)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_the_second_call(patch, "save_fitted_text")
        fit_items("abc", nets, seed=9)
    with pytest.raises(InputError, match="a fit is writing to it, or was interrupted"):
        fastsim.study(nets / "study.toml", tmp_path / "plans")
    fit_items("abc", nets, seed=9)
    assert [*network_files(nets / "networks")] == ["a", "b", "c"]


def test_items_that_differ_in_case_keep_their_files(tmp_path):
    first = fit_items(["Ab", "ab"], tmp_path).table.set_index("item")["file"]
    second = fit_items(["ab", "Ab", "AB"], tmp_path).table.set_index("item")["file"]
    assert second[first.index].equals(first)
    assert second.str.casefold().is_unique
    assert {*network_files(tmp_path / "networks")} == {"Ab", "ab", "AB"}


def test_names_that_windows_takes_for_devices(tmp_path):
    table = fit_items(["COM¹", "CONIN$", "conout$.x", "NUL .a", "COMET"], tmp_path).table
    stems = ["%43OM¹", "%43ONIN$", "%63onout$.x", "%4EUL .a", "COMET"]
    assert table["file"].tolist() == [f"networks/{stem}.toml" for stem in stems]


def test_long_names_reach_the_study(tmp_path):
    items, nets = ["茶" * 70, "茶" * 200 + "/1", "茶" * 200 + "/2"], tmp_path / "nets"
    for _ in range(2):
        assert "old" not in " ".join(fit_items(items, nets).warnings)
    file = nets / "study.toml"
    file.write_text(file.read_text().replace("adaptive", "linear").replace("128", "16"))
    assert {*fastsim.study(file, tmp_path / "plans").scenarios["item"]} == {*items}
    assert {*network_files(tmp_path / "plans" / "networks")} == {*items}
