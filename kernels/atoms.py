"""Drawing from a finite set of values by Walker's alias method.

A word's top bits pick a column: (threshold, value, alias, unused). The value is drawn if the
word's other bits are below the threshold, and the alias if not.
"""

from .compiler import inner
from .gather import gather_four
from .lanes import to_float, where
from .layout import Floats, Reals, Words
from .memory import load, store


@inner
def draw_atoms(
    tables: Floats,
    start: int,
    bits: int,
    words: Words,
    cells: Words,
    out: Reals,
    k: int,
    count: int,
) -> None:
    """Turn `words` into out[:, k], with a table of 2**bits columns."""
    for t in range(count):
        store(cells, t, load(words, t) >> (32 - bits) << 2)
    rest = (1 << (32 - bits)) - 1
    for t in range(count):
        threshold, value, alias, _ = gather_four(tables, start, cells, t)
        store(out, (t, k), where(to_float(load(words, t) & rest) < threshold, value, alias))
