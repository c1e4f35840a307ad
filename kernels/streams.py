"""Random streams: one xoshiro128++ generator for each (seed, replication, location, purpose).

A stream gives one 32-bit word a period. Its state is a permutation of those four numbers, so no
two streams start alike and none depends on how replications are grouped or scheduled.
"""

from numpy import uint64

from .compiler import inner
from .lanes import Lanes
from .layout import LANES, Words
from .memory import load, store

Generator = tuple[Lanes, Lanes, Lanes, Lanes]

# Purposes. Whole demand under a profile is rounded by that of occurrence, which it has to spare.
# The central depot draws no demand, so its streams serve the whole network: that of
# demand picks the rows of a history, and that of occurrence settles ties.
DEMAND, OCCURRENCE, LEAD_TIME, TAIL = range(4)
TIES = OCCURRENCE

_GOLDEN = uint64(0x9E3779B97F4A7C15)


@inner
def mix(value: uint64) -> uint64:
    """One step of SplitMix64."""
    value += _GOLDEN
    value = (value ^ (value >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> uint64(27))) * uint64(0x94D049BB133111EB)
    return value ^ (value >> uint64(31))


@inner
def stream_key(seed: uint64, replication: int, number: int, purpose: int) -> tuple[uint64, uint64]:
    """128 bits from a four-round Feistel network. Replications are numbered below 2⁴⁰."""
    left = seed
    right = (uint64(replication) << uint64(24)) | uint64(number << 4 | purpose)
    for _ in range(4):
        left, right = right, left ^ mix(right)
    return left, right


@inner
def start_stream(
    streams: Words, purpose: int, row: int, seed: uint64, replication: int, number: int
) -> None:
    """Seed streams[purpose, row] for the block that starts at `replication`."""
    for lane in range(LANES):
        left, right = stream_key(seed, replication + lane, number, purpose)
        streams[purpose, row, 0, lane] = left
        streams[purpose, row, 1, lane] = left >> uint64(32)
        streams[purpose, row, 2, lane] = right
        streams[purpose, row, 3, lane] = right >> uint64(32)


@inner
def load_generator(streams: Words, purpose: int, row: int) -> Generator:
    a, b = load(streams, (purpose, row, 0)), load(streams, (purpose, row, 1))
    return a, b, load(streams, (purpose, row, 2)), load(streams, (purpose, row, 3))


@inner
def store_generator(streams: Words, purpose: int, row: int, generator: Generator) -> None:
    for part in range(4):
        store(streams, (purpose, row, part), generator[part])


@inner
def next_word(generator: Generator) -> tuple[Lanes, Generator]:
    a, b, c, d = generator
    total, c, d = a + d, c ^ a, d ^ b
    return (total << 7 | total >> 25) + a, (a ^ d, b ^ c, c ^ b << 9, d << 11 | d >> 21)


@inner
def draw_words(streams: Words, purpose: int, row: int, words: Words, count: int) -> None:
    """The stream's next `count` words."""
    generator = load_generator(streams, purpose, row)
    for t in range(count):
        word, generator = next_word(generator)
        store(words, t, word)
    store_generator(streams, purpose, row, generator)
