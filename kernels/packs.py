"""Whole packs: shares are rounded down, and the largest remainders get the packs that are left.

Each remainder becomes a whole number, its claim, whose last bits are a random rank. So no two
claims are equal, and a tie favours nobody. The winners are those above a cut, which bisection
finds in about log N passes.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import (
    Lanes,
    any_true,
    as_float64,
    count_if,
    floor,
    fma,
    maximum,
    minimum,
    to_float,
    where,
)
from fastsim_kernels.layout import PACK_ROUNDING, Customers, Reals, Workspace
from fastsim_kernels.memory import load, store
from fastsim_kernels.streams import TIES

_STEPS = 2.0**30  # remainders are told apart in this many steps
_RANKS = 1 << 20  # more than there are nodes
_FEW = 10  # customers, up to which comparing all pairs is faster than bisection
_ABOVE_ALL = (_STEPS + 1) * _RANKS


@inner
def round_to_packs(
    work: Workspace,
    customers: Customers,
    slot: int,
    scale: Lanes,
    stock: Lanes,
    pack: float,
    clock: int,
) -> Lanes:
    """Replace `work.scratch` times `scale` by shipments in whole packs, and return their sum."""
    # The slot that is about to be sent holds the packs that rounding down gives.
    ring, claims, per_unit = work.shipments, work.scratch, 1 / pack
    first, end = customers.first, customers.end
    left, claimants = floor(fma(stock, per_unit, 0.5)), as_float64(0.0)
    for c in range(first, end):
        packs = load(work.scratch, c) * scale * per_unit
        whole = floor(packs + PACK_ROUNDING)
        store(claims, c, packs - whole)
        store(ring, (slot, c), whole)
        claimants = count_if(as_float64(PACK_ROUNDING) < packs - whole, claimants)
        left -= whole

    winners, cut = minimum(maximum(left, 0.0), claimants), as_float64(_ABOVE_ALL)
    if any_true(as_float64(0.0) < winners):
        _stake_claims(claims, first, end, _draw_lot(work, first, clock))
        if end - first <= _FEW:
            cut = _highest_loser(claims, first, end, winners)
        else:
            cut = _find_cut(claims, first, end, winners, claimants)
    for c in range(first, end):
        store(work.scratch, c, count_if(cut < load(claims, c), load(ring, (slot, c))) * pack)
    return stock - (left - winners) * pack


@inner
def _stake_claims(claims: Reals, first: int, end: int, lot: Lanes) -> None:
    """Replace each remainder by its claim."""
    for c in range(first, end):
        remainder = load(claims, c)
        claim = fma(floor(fma(remainder, _STEPS, 0.5)), _RANKS, _rank(lot, c))
        store(claims, c, where(as_float64(PACK_ROUNDING) < remainder, claim, 0.0))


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
    return to_float((word ^ word >> 10) * 0x85EBD & (_RANKS - 1))


@inner
def _highest_loser(claims: Reals, first: int, end: int, winners: Lanes) -> Lanes:
    """The highest claim that has `winners` above it, or 0."""
    cut = as_float64(0.0)
    for c in range(first, end):
        claim, above = load(claims, c), as_float64(0.0)
        for other in range(first, end):
            above = count_if(claim < load(claims, other), above)
        cut = maximum(cut, where(above < winners, 0.0, claim))
    return cut


@inner
def _find_cut(claims: Reals, first: int, end: int, winners: Lanes, claimants: Lanes) -> Lanes:
    """A number with `winners` claims above it. The bounds jump to the nearest claims."""
    low, high = as_float64(0.0), as_float64(_ABOVE_ALL)
    cut = floor((1.0 - winners / maximum(claimants, 1.0)) * _ABOVE_ALL)
    for _ in range(64):
        count, next_up, next_down = as_float64(0.0), as_float64(_ABOVE_ALL), as_float64(0.0)
        for c in range(first, end):
            claim = load(claims, c)
            above = cut < claim
            count = count_if(above, count)
            next_up = minimum(next_up, where(above, claim, _ABOVE_ALL))
            next_down = maximum(next_down, where(above, 0.0, claim))
        wrong = as_float64(0.0) < (count - winners) * (count - winners)
        if not any_true(wrong):
            break
        low = where(winners < count, next_up, low)
        high = where(count < winners, next_down, high)
        cut = where(wrong, floor((low + high) * 0.5), cut)
    return cut
