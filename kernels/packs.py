"""Whole packs: shares are rounded down, and the largest remainders get the packs that are left.

Each remainder becomes a whole number, its claim, and the winners are the claims above a cut. Where
equal claims make too many winners, they are replaced by random ranks and the cut is found again. So
a tie favours nobody.
"""

from .compiler import inner
from .lanes import (
    Lanes,
    any_true,
    count_if,
    floor,
    fma,
    maximum,
    minimum,
    to_float,
    to_word,
    where,
)
from .layout import PACK_ROUNDING, Customers, Words, Workspace
from .memory import like, load, store
from .streams import TIES

_STEPS = 1 << 30  # remainders are told apart in this many steps
_NO_CLAIM = round(PACK_ROUNDING * _STEPS)  # or less
_ABOVE_ALL = _STEPS + 2
_RANKS = 1 << 20  # more than there are nodes
_MOST_PASSES = 32  # which also ends the search if a faulty rule has asked for NaN
_FEW = 10  # customers, up to which comparing all pairs is faster than bisection


@inner
def round_to_packs(
    work: Workspace, customers: Customers, scale: Lanes, stock: Lanes, pack: float, clock: int
) -> Lanes:
    """Round `work.shares` times `scale` to shipments in `work.scratch`, and return their sum."""
    shipments, claims, per_unit = work.scratch, work.claims, 1 / pack
    first, end = customers.first, customers.end
    left, to_packs = floor(fma(stock, per_unit, 0.5)), scale * per_unit
    for c in range(first, end):
        packs = load(work.shares, c) * to_packs
        whole = floor(packs + PACK_ROUNDING)
        store(claims, c, to_word(fma(packs - whole, _STEPS, 0.5)))
        store(shipments, c, whole)
        left -= whole

    spare = to_word(minimum(maximum(left, 0.0), end - first))
    cut, winners = like(claims, _ABOVE_ALL), like(claims, 0)
    for _ in range(2 * any_true(winners < spare)):
        if end - first <= _FEW:
            cut = _cut_by_pairs(claims, first, end, spare)
        else:
            cut = _cut_by_bisection(claims, first, end, spare)
        winners = _count_above(claims, first, end, cut)
        if not any_true(spare < winners):
            break
        _rank_ties(claims, first, end, cut, _draw_lot(work, first, clock))
    for c in range(first, end):
        store(shipments, c, count_if(cut < load(claims, c), load(shipments, c)) * pack)
    return stock - (left - to_float(winners)) * pack


@inner
def _count_above(claims: Words, first: int, end: int, cut: Lanes) -> Lanes:
    count = like(claims, 0)
    for c in range(first, end):
        count = count_if(cut < load(claims, c), count)
    return count


@inner
def _cut_by_pairs(claims: Words, first: int, end: int, spare: Lanes) -> Lanes:
    """The highest cut with at least `spare` claims above it, or the one that all claims pass."""
    lowest_winner = like(claims, _ABOVE_ALL)
    for c in range(first, end):
        claim = load(claims, c)
        wins = _count_above(claims, first, end, claim) < spare
        lowest_winner = minimum(lowest_winner, where(wins, claim, _ABOVE_ALL))
    return maximum(lowest_winner - 1, _NO_CLAIM)


@inner
def _cut_by_bisection(claims: Words, first: int, end: int, spare: Lanes) -> Lanes:
    """What `_cut_by_pairs` gives, in about log N passes. The bounds jump to the nearest claims."""
    low, high = like(claims, _NO_CLAIM), like(claims, _ABOVE_ALL)
    probe = maximum(_STEPS - spare * (_STEPS // (end - first)), low)
    for _ in range(_MOST_PASSES):
        count, next_up, next_down = like(claims, 0), high, low
        for c in range(first, end):
            claim = load(claims, c)
            above = probe < claim
            count = count_if(above, count)
            next_up = minimum(next_up, where(above, claim, _ABOVE_ALL))
            next_down = maximum(next_down, where(above, 0, claim))
        low = where(count < spare, low, next_up - 1)
        high = where(spare < count, high, where(count < spare, next_down, next_up))
        if not any_true(low + 1 < high):
            break
        probe = (low + high) >> 1
    return low


@inner
def _rank_ties(claims: Words, first: int, end: int, cut: Lanes, lot: Lanes) -> None:
    """Spread the claims just above the cut out by rank, and move all others out of their way."""
    for c in range(first, end):
        claim, rank = load(claims, c), _rank(lot, c) * (_STEPS // _RANKS) + _NO_CLAIM + 1
        store(claims, c, where(cut + 1 < claim, _STEPS, where(cut < claim, rank, 0)))


@inner
def _draw_lot(work: Workspace, first: int, clock: int) -> Lanes:
    """A random word for this replication, depot and period, which needs no earlier draw."""
    salt = load(work.streams, (TIES, len(work.gap) - 1, 0))
    word = (salt + (clock * 0x9E3779B9 & 0xFFFFFFFF)) ^ (first * 0x85EBCA6B & 0xFFFFFFFF)
    word = (word ^ word >> 16) * 0x7FEB352D
    word = (word ^ word >> 15) * 0x846CA68B
    return word ^ word >> 16


@inner
def _rank(lot: Lanes, node: int) -> Lanes:
    """A shuffle of the nodes. Each step can be undone, so no two get the same rank."""
    word = (lot ^ node) * 0x9E377 & (_RANKS - 1)
    return (word ^ word >> 10) * 0x85EBD & (_RANKS - 1)
