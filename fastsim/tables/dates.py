"""One period's label, in the usual spellings."""

import re
from datetime import date
from functools import lru_cache
from typing import Any

from fastsim.tables.table import cell_text

# A moment is a kind of calendar and a count on it: ("day", 738000), ("month", 24290), ...
Moment = tuple[str, int]

DATE_ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"  # June or July
}
CLOCK = re.compile(r"\d\d?:\d\d(?::[\d.]+)? ?(?:[ap]m)?")
_NUMBERED = re.compile(r"([^\W\d_]+)[\W_]*(\d{1,8})")
_TIME = re.compile(r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-][\d:]+)?$")
_RANGE_END = re.compile(r"(?<=^\d{4}-\d\d-\d\d)(?:/| - | to )\d{4}-\d\d-\d\d$")
_NUMBER = re.compile(r"-?\d+(?:\.0+|(?:\.\d+)?e\+?\d\d?)?")
# "Month 5" only starts like a Monday.
_WEEKDAY = re.compile(r"^(?!month \d+$)(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_WEEK_WORDS = {"w", "wk", "week", "cw", "kw", "woche", "sem", "semana", "semaine", "settimana"}
_COUNTING_WORDS = {*_WEEK_WORDS, "p", "period", "t", "day", "d", "month", "m"}
_JOINING_WORDS = {"de", "of", "年", "月", "日", "년", "월", "일"}


def readings(cell: Any) -> dict[str, Moment]:
    """Return the moments that a label can mean, by date order, or under "" if it is clear."""
    if isinstance(cell, date):
        return {"": ("day", cell.toordinal())}
    text = cell_text(cell).casefold()
    if _NUMBER.fullmatch(text) and float(text).is_integer() and abs(float(text)) < 1e15:
        return {"": ("number", int(float(text)))}
    if CLOCK.fullmatch(text):
        return {}
    return _spelt(_TIME.sub("", _RANGE_END.sub("", text)))


@lru_cache(maxsize=4096)  # order lines have many times of day, on few days
def _spelt(text: str) -> dict[str, Moment]:
    parts = _PARTS.findall(_ORDINAL.sub("", _WEEKDAY.sub("", text)))
    parts = [part for part in parts if part not in _JOINING_WORDS]
    digits = [part for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal()]
    if len(words) > 1 or not 0 < len(digits) < 4 or max(map(len, digits)) > 8:
        return {}
    if not words:
        return _all_digits(digits)
    if len(digits) == 1 and words[0] in _COUNTING_WORDS:
        return {"": ("number", int(digits[0]))}
    if month := _MONTHS.get(words[0]):
        if len(parts) == 2 and parts[0].isdecimal() and len(parts[0]) < 4:
            return {}  # 08-Jan is a day without a year
        return _named_month(month, digits)
    return _part_of_year(words[0], digits)


def month_number(cell: Any) -> int | None:
    """Return the number of the month that a cell names, or None if it is no month's name."""
    return _MONTHS.get(cell_text(cell).casefold().rstrip("."))


def numbered(cell: Any) -> tuple[str, int] | None:
    """The word and the number of a label such as "Vecka 5", which may as well name a store."""
    found = _NUMBERED.fullmatch(cell_text(cell).casefold())
    return (found[1], int(found[2])) if found else None


def _all_digits(digits: list[str]) -> dict[str, Moment]:
    if len(digits) == 2:
        return _part_of_year("", digits)
    if len(digits) != 3:
        return {}
    a, b, c = digits
    if len(a) == 4:
        return _valid({"": (a, b, c)})
    orders = {"dmy": (c, b, a), "mdy": (c, a, b)}
    return _valid(orders if len(c) == 4 else {**orders, "ymd": (a, b, c)})


def _named_month(month: int, digits: list[str]) -> dict[str, Moment]:
    if len(digits) == 1 and len(digits[0]) in (2, 4):
        return {"": ("month", 12 * _year(digits[0]) + month - 1)}
    if len(digits) != 2:
        return {}
    year, day = digits if len(digits[0]) == 4 else digits[::-1]
    return _valid({"": (year, str(month), day)})


def _part_of_year(word: str, digits: list[str]) -> dict[str, Moment]:
    if len(digits) != 2 or 4 not in map(len, digits):
        return {}
    year, part = map(int, digits if len(digits[0]) == 4 else digits[::-1])
    if word == "q" and 1 <= part <= 4:
        return {"": ("month", 12 * year + 3 * (part - 1))}
    if word == "m" and 1 <= part <= 12:
        return {"": ("month", 12 * year + part - 1)}
    if part <= 53 and year and (not word or word in _WEEK_WORDS):
        return {"": ("week" if word else "week or month", 100 * year + part)}
    return {}


def _valid(candidates: dict[str, tuple[str, str, str]]) -> dict[str, Moment]:
    found = {}
    for order, (year, month, day) in candidates.items():
        try:
            if len(year) in (2, 4):
                found[order] = "day", date(_year(year), int(month), int(day)).toordinal()
        except ValueError:
            continue
    return found


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 69 else 1900)
