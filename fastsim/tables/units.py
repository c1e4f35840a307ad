"""The rule on units: one in a header or a column is understood or questioned, never dropped."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from fastsim.base.errors import InputError, listed, shown
from fastsim.tables.headers import simplified, words_in
from fastsim.tables.table import Column

CURRENCY_SIGNS = "$€£¥₹₽₩"
CURRENCY_WORDS = (
    "usd eur gbp chf sek nok dkk pln czk huf jpy cny rmb inr aud nzd cad mxn brl zar sgd hkd krw "
    "aed kr zł dollar euro"
)
DAYS_IN = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365 / 12, "quarter": 365 / 4, "year": 365}

# By kind, each unit with its spellings. Any of them may take a plural s.
_SPELLINGS = {
    "money": f"{CURRENCY_WORDS}, value",
    "multiple": "thousand tsd, million mio, dozen doz dz",
    "pack": "case cs, carton ctn karton kar, pallet pal plt palette, box boxes bx, pack pk pkg, "
    "crate, tray, colli kolli",
    "time": "hour hr hourly, day d daily tage jour dia, week wk weekly woche wochen semaine, "
    "month mo mth monthly monat monate mois meses, quarter qtr quarterly, "
    "year yr yearly annual annum",
    "measure": "kg kgs kilo kilogram, gram, lb pound, oz, ton tonne, litre liter ltr, ml, hl, "
    "gallon gal, metre meter",
    "piece": "piece pc pce each ea unit item st stk stuck qty quantity count bottle",
}
_UNIT_HEADERS = (
    "unit uom um unitofmeasure unitofmeasurement unitofentry baseunit baseuom salesunit salesuom "
    "uomcode unitofmeasurecode einheit mengeneinheit unite unidad"
)
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_THOUSANDS = re.compile(r"(?<![1-9]\d)(?<![2-9])000(?!\d)|[(\[]k[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Unit:
    kind: str  # money, multiple, pack, time, measure or piece
    name: str  # its first spelling, such as "week"


_UNITS = {
    word + plural: Unit(kind, spellings.split()[0] if kind != "money" else "money")
    for kind, units in _SPELLINGS.items()
    for spellings in units.split(",")
    for word in spellings.split()
    for plural in ("", "s")[: len(word)]
}


def units_in(text: str) -> list[Unit]:
    """Return the units that a header or a cell names. In "Week 2" the week is no unit."""
    words = words_in(text.replace("s.d", "sd").replace("S.D", "SD"))
    found = [
        unit
        for word, following in zip(words, [*words[1:], ""], strict=False)
        if (unit := _UNITS.get(word)) and not (unit.kind == "time" and following.isdecimal())
    ]
    found += [_UNITS["usd"]] * any(sign in text for sign in CURRENCY_SIGNS)
    return found + [_UNITS["thousand"]] * bool(_THOUSANDS.search(text))


def time_unit(header: str) -> str | None:
    """Return the unit of time that a header names, as a key of DAYS_IN."""
    return next((unit.name for unit in units_in(header) if unit.kind == "time"), None)


def check_time_units(columns: Iterable[Column]) -> None:
    _require_one({time_unit(column.header): column for column in columns}, "units of time")


def check_same_unit(columns: Iterable[Column]) -> list[str]:
    """Refuse figures that belong together but have different units in brackets, or note theirs."""
    units = ((units_in(" ".join(_BRACKETS.findall(c.header))), c) for c in columns)
    stating = {next((u.name for u in each if u.kind != "time"), None): c for each, c in units}
    return [note for c in _require_one(stating, "units") for note in check_unit(c, (), "")]


def _require_one(by_unit: dict[str | None, Column], units: str) -> list[Column]:
    if len(columns := [column for unit, column in by_unit.items() if unit]) > 1:
        headers = listed(column.header for column in columns)
        raise InputError(f"the columns {headers} are in different {units}; all must use the same")
    return columns


def holds_units(column: Column) -> bool:
    """Whether a column says in which unit each row is counted, by its header or its cells."""
    labels = [label for label in column.labels()[:20] if label]
    if not any(any(map(str.isalpha, label)) for label in labels):
        return False
    firsts = [_UNITS.get("".join(words_in(label)[:1])) for label in labels]
    counted = all(unit and unit.kind in ("pack", "measure", "piece") for unit in firsts)
    by_header = simplified(column.header) in _UNIT_HEADERS.split()
    # "Unit" may also head business units, and "Packaging" only describes what is counted.
    by_header &= any(firsts) or "uom" in column.header.casefold()
    return by_header or (counted and _UNITS["piece"] in firsts)


def check_unit(column: Column, refused: Iterable[str], remedy: str, cell: str = "") -> list[str]:
    """Check the unit in a column's header, or in one `cell` of a column of units.

    A unit of a `refused` kind is an error that ends with `remedy`. Pieces and rates need no word.
    Return a note for any other unit, and for a remark in brackets that is not understood.
    """
    units = units_in(cell or column.header)
    subject = f"column {column.header!r}" + f" says {shown(cell)}, so each figure" * bool(cell)
    for unit in (unit for unit in units if unit.kind in refused):
        told = f"{subject} is in {_plural(unit)}, and must count the units that demand is in"
        raise InputError(f"{told}; {remedy}")
    remarks = [cell] if cell else _BRACKETS.findall(column.header)
    named = [_plural(unit) for unit in units if unit.kind not in ("piece", "time")]
    named += [shown(remark) for remark in remarks if remark.strip() and not units_in(remark)]
    told = f"{subject} was taken as it stands"
    return [f"{told}, in {name}, as all other figures must be" for name in named[:1]]


def _plural(unit: Unit) -> str:
    return {"money": "money", "box": "boxes", "kg": "kg"}.get(unit.name, f"{unit.name}s")
