"""Which of a table's locations count, and under which names."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from fastsim.base import limits
from fastsim.base.errors import InputError, listed
from fastsim.histories.aggregates import find_aggregates
from fastsim.histories.choices import Selection
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.repeats import firsts
from fastsim.histories.sales import Records, Sales
from fastsim.tables.headers import is_total
from fastsim.tables.questions import flag, question


def choose_locations(
    sales: Sales, records: Records, selection: Selection, notes: Notes, also_idle: bool
) -> dict[int, str]:
    """Return the names of the locations to use, by their index in `sales.names`, in order."""
    present = {k: sales.names[k] for k in np.unique(records.location).tolist()}
    by_column = "location" in sales.roles.columns
    if by_column:  # a row of units or notes has no name and no figures
        selling = {*np.unique(records.location[np.isfinite(records.quantity)]).tolist()}
        present = {k: name for k, name in present.items() if name or k in selling}
    known = [*sales.names, *notes.rejected] if selection.exclude or selection.keep else []
    excluded = set(spellings(known, selection.exclude))
    kept = set(spellings(known, selection.keep))
    if excluded:
        notes.left_out.append((listed(sorted(excluded), 30), "as asked"))
    notes.rejected = {n: why for n, why in notes.rejected.items() if n not in excluded}
    if selection.locations:
        notes.rejected, notes.suspects = {}, {}
        among = dict(enumerate(sales.names)) if also_idle else present
        spelling = spellings([*among.values()], selection.locations)
        chosen = {k: spelling[n] for k, n in among.items() if n in spelling and n not in excluded}
    else:
        for name in present.values():
            if is_total(name) and name not in kept | excluded and len(present) > 1:
                notes.rejected[name] = "a total, by its name"
        judged = {k: name for k, name in present.items() if name not in notes.rejected}
        counted = firsts(sales, records) if selection.repeated == "first" else records
        _reject_aggregates(counted, judged, kept | excluded, notes)
        chosen = {k: n for k, n in judged.items() if n not in excluded and n not in notes.rejected}
        notes.suspects = {n: why for n, why in notes.suspects.items() if n not in kept}
        for name in (n for n in chosen.values() if n in notes.undecided and n not in kept):
            raise question(
                f"{name!r} may be a location, or {notes.undecided[name]}",
                [flag("exclude", name), flag("keep", name)],
            )
    if "" in {*present.values()} - excluded - notes.rejected.keys():
        if by_column:
            cell = records.cell[records.location == sales.names.index("")][0]
            raise sales.missing_label("location", cell // sales.quantity.shape[1])
        if not selection.locations:
            raise InputError("a column of figures has no header; each location's column needs one")
    _check_names([*chosen.values()], [n for n in present.values() if n not in excluded], notes)
    return chosen


def _reject_aggregates(
    records: Records, names: dict[int, str], settled: set[str], notes: Notes
) -> None:
    records = records[np.isfinite(records.quantity) & np.isin(records.location, [*names])]
    moments, columns = np.unique(records.moment, return_inverse=True)
    size = len(names) * len(moments)
    if 0 < size <= limits.HISTORY_CELLS and len({*names.values()}) == len(names):
        cells = np.searchsorted([*names], records.location) * len(moments) + columns
        sums = np.bincount(cells, records.quantity, size)
        demand = np.where(np.bincount(cells, minlength=size) > 0, sums, np.nan)
        find_aggregates([*names.values()], demand.reshape(len(names), -1), settled, notes)


def _check_names(names: list[str], present: list[str], notes: Notes) -> None:
    if not names:
        raise InputError("no location is left")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"more than one column has the header {listed(twice)}; each location needs its own"
        )
    counts = Counter(map(_core, {*present}))
    shared = {core for core in map(_core, names) if counts[core] > 1}
    if alike := sorted((name for name in present if _core(name) in shared), key=_core):
        notes.warn(Gravity.DOUBT, f"kept apart, though they look alike: {listed(alike)}")


def _core(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).lstrip("0").rstrip(".")


def spellings(present: Sequence[str], wanted: Sequence[str]) -> dict[str, str]:
    """Map the table's spelling of each wanted name to that name.

    Case counts only where it tells two names apart.
    """
    exact, loose = dict.fromkeys(present), dict[str, set[str]]()
    for name in exact.keys() - wanted:
        loose.setdefault(name.casefold(), set()).add(name)
    found = {
        name: {name} if name in exact else loose.pop(name.casefold(), set())
        for name in dict.fromkeys(wanted)
    }
    if absent := [name for name, forms in found.items() if len(forms) != 1]:
        raise InputError(f"it has no location {listed(absent)}, only {listed(exact)}")
    return {forms.pop(): name for name, forms in found.items()}
