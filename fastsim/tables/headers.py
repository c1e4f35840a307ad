"""Recognising columns by their headers."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable

from fastsim.base.errors import InputError, listed, shown
from fastsim.tables.table import Column, Table

_REMARK = re.compile(
    r"\(.*?\)|\[.*?\]|(?:[\s_](?:per|in)[\s_]|/)\s*(?:hour|day|week|month|period)s?$"
)
_UNIT = re.compile(r"^(?:daily|weekly|monthly)[\s_]|(?<=time)[\s_]?(?:day|week|wk|month|period)s$")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_LONGEST = 60  # characters of a header
_TOTALS = {"total", "totals", "grandtotal", "subtotal", "sum"}


def simplified(header: str) -> str:
    """Return a header in lower case, without spaces and punctuation."""
    return "".join(filter(str.isalnum, header.casefold()))


def _word(header: str) -> str:
    """Return a simplified header, without a remark such as a unit."""
    return simplified(_UNIT.sub("", _REMARK.sub("", header.casefold())))


def is_total(label: object) -> bool:
    return isinstance(label, str) and simplified(label) in _TOTALS


def subtotal_notes(names: Iterable[str]) -> list[str]:
    """Warn of names that may be totals. They are kept, since a real customer may have one."""
    suspect = [name for name in names if _TOTALS & set(re.findall(r"[a-z]+", name.casefold()))]
    if not suspect:
        return []
    return [f"{listed(suspect)} may be totals, but were kept; if they are, demand counts twice"]


def words_in(header: str) -> list[str]:
    """Return the words and numbers in a header, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", _HUMP.sub(" ", header[:_LONGEST]).casefold())
    return _WORD.findall("".join(char for char in letters if not unicodedata.combining(char)))


def columns_named(table: Table, name: str) -> list[Column]:
    """Return the columns that a user means by `name`. Case and punctuation count only if needed."""
    exact = [column for column in table.columns if column.header == name]
    return exact or [c for c in table.columns if simplified(c.header) == simplified(name)]


def column_named(table: Table, option: str, name: str) -> Column:
    if len(matching := columns_named(table, name)) != 1:
        headers = listed(table.headers, 10)
        raise InputError(f"{option} {shown(name)} must match one header of {headers}")
    return matching[0]


def only_one(columns: list[Column], field: str) -> Column:
    if len(columns) > 1:
        raise InputError(
            f"the columns {listed(column.header for column in columns)} could each be "
            f"{field}; rename or remove all but one"
        )
    return columns[0]


class Vocabulary:
    """The headers that can mean each field, given as comma-separated lists."""

    def __init__(self, **spellings: str) -> None:
        self.fields = tuple(spellings)
        self._meanings = {
            simplified(word): (field, rank)
            for field, words in spellings.items()
            for rank, word in enumerate(words.split(","))
        }

    def field(self, header: str) -> str | None:
        return self._meanings.get(_word(header), (None, 0))[0]

    def recognises(self, header: str) -> bool:
        return self.field(header) is not None

    def candidates(self, columns: list[Column], field: str) -> list[Column]:
        """The columns that can mean `field`, the likeliest first."""
        matching = [column for column in columns if self.field(column.header) == field]
        return sorted(matching, key=lambda column: self._meanings[_word(column.header)][1])

    def locate(self, table: Table) -> dict[str, Column]:
        """The column of each field that has one. Only names may have several."""
        found = {}
        for field in self.fields:
            if matching := self.candidates(table.columns, field):
                found[field] = only_one(
                    matching[:1] if field in ("name", "item") else matching, field
                )
        return found

    def misspelt(self, table: Table, field: str) -> str | None:
        """A header that comes close to meaning `field`."""
        words = [word for word, meaning in self._meanings.items() if meaning[0] == field]
        unknown = (header for header in table.headers if not self.recognises(header))
        near = ((h, w) for h in unknown for w in difflib.get_close_matches(_word(h), words, 1, 0.8))
        # "In transit W+1" says more than "in transit", and is no slip for it.
        return next((h for h, word in near if len(_word(h)) <= len(word) + 1), None)

    def require(self, table: Table, found: Collection[str], *fields: str) -> None:
        for field in fields:
            if field not in found:
                raise InputError(f"there is no column {field}; {self.hint(table, field)}")

    def hint(self, table: Table, field: str) -> str:
        if header := self.misspelt(table, field):
            return f"is {shown(header)} misspelt?"
        return f"the headers are {listed(table.headers, 10)}"
