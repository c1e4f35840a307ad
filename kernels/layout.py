"""The arrays that the period loop reads and writes. A last axis "lane" has one block's lanes.

Each location is a node, by its number here. A depot's customers lie side by side, stockpoints
first, and before the depot itself. So the central depot is last, and counting up climbs the tree.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Reals = NDArray[np.floating[Any]]  # float64 or float32, as the run has it
Words = NDArray[np.uint32]
Integers = NDArray[np.int64]
Records = NDArray[Any]

WIDE_LANES = 32
LANES = WIDE_LANES if __name__.endswith(".wide.layout") else 16  # the replications of a block
CHUNK = 32  # periods that each stage handles before the next stage runs
STRETCH = 4 * CHUNK  # periods after which totals are carried to float64; a power of two
TILE = 64  # terms of a subtotal; a longer sum in float32 would drop the smallest ones
NEGLIGIBLE = 1e-9  # of the network's mean demand; less is no imbalance, and no wish to order
PACK_ROUNDING = 1e-9  # a quantity this close to whole packs, in packs, counts as whole

# Stockpoints' random streams are numbered from 0 up, and depots' from here down.
CENTRAL_NUMBER = (1 << 20) - 1
PURPOSES = 3  # for each of which a location keeps a stream

# How a location's demand is drawn, or copied from given paths. A depot's is that of its customers.
QUANTILE, ATOMS, HISTORY, COPIED, DEPOT = range(5)

# A quantile table has cells for each octave of min(u, 1 − u), on both sides; see `quantiles`.
FIRST_OCTAVE, END_OCTAVE = 16, 31  # of a word's 31 bits; rarer draws come from the pieces
COARSE_CELLS, COARSE_TERMS = 32, 8  # one to an octave, and two for all rarer draws
COARSE_ENTRIES = COARSE_CELLS * COARSE_TERMS  # they are there twice: by cell, and then by term
CELL_BITS = 4
CELLS_PER_OCTAVE = 1 << CELL_BITS  # of a fine table
PIECE_TERMS = 10

ABREAST = 4  # histories of neighbouring nodes that share a table, and are read together

# Rows of the totals. The central depot's imbalance is that of any location. The rows from SUM_SHORT
# on are there for each rung, and a depot has only rung 0. Stock on hand is backorders − backlog.
SUM_DEMAND, SUM_SQUARED_DEVIATION, SUM_IMBALANCE, SUM_BORDERLINE = range(4)
SUM_SHORT, SUM_BACKORDERS, SUM_BACKLOG = range(4, 7)
ROWS_PER_RUNG = SUM_BACKLOG + 1 - SUM_SHORT
# With a twin two more follow for each rung: by how much the expected shortage exceeds the twin's,
# and by how much its error does.
TWIN_ROWS = 2
SUM_ORDERS = SUM_SHORT  # at the central depot, which has no shortage of its own

# Rows of the sums for further measures. A sending is an order, or a shipment to the location, and a
# span is the time from one to the next. Quantities are counted from the mean demand of a span.
UNREADY, FAILED_CYCLES, SENT_ANYTHING = range(3)
SENDINGS, SPANS = 3, 6  # each a count, then a sum, and then a sum of squares
FAILING, SPAN_DEMAND, FURTHER_ROWS = range(9, 12)  # in the cycle and the span that are running

# Rows of what own rules see of each location. A state holds those before NET_STOCK. The last is
# the position of the depot that decides, with all that has been sent to it.
POSITION, LEVEL, FORECAST, LAST_DEMAND, NET_STOCK, OWN_POSITION = range(6)
# The first entries of `Rules.table`, which describe the latest call of a rule. It was for the depot
# at a node, with a number among the depots, and with a count of customers from a first node on.
RULE, PERIOD, NODE, DEPOT_NUMBER, FIRST, COUNT, WIDTH = range(7)
FAULT, LANE, REPLICATION, CALL_ENTRIES = range(7, 11)
ORDER_RULE, SHIP_RULE = range(2)
GIVEN = -1  # in place of a rule's address: an agent's actions are in `Rules.asked` already
NO_WISH = -1e300  # in a lane for which an order rule has not returned
RAISED, IMPOSSIBLE = 1, 2  # faults: an exception in one lane, or a quantity that cannot be
LARGEST_WISH = 1e100
LARGEST_ACTION = 1e24

# Columns of a profile's row for a period: its factor, and the weight of its error in the forecast.
# Then come the sums of factors that the next period's levels cover: the stockpoint's own level, its
# supplier's, and so on up to S.
FACTOR, GAIN, COVERED = range(3)

# One location in one period. Net stock and forecast are those at its end.
_RECORDED = ("shipped", "arrived", "demand", "need", "short", "net_stock", "forecast")
PATH = np.dtype([(name, np.float64) for name in _RECORDED])

LOCATION = np.dtype(
    [
        ("kind", np.int64),
        ("number", np.int64),  # keys its random streams
        ("mean", np.float64),  # of the demand at or below it
        ("periods_covered", np.float64),  # of forecast, by its level beyond its customers' levels
        # Its place in the tree.
        ("supplier", np.int64),  # a node; -1 for the central depot
        ("customers", np.int64),  # the nodes of a depot's customers start here,
        ("depots", np.int64),  # those that are depots here,
        ("end", np.int64),  # and they end here
        ("total", np.int64),  # the node of `Workspace.needs` with the sum of their needs
        ("ceiling", np.float64),  # of the surplus that it passes on: 0 if it holds stock
        # The way to it.
        ("sent_every", np.int64),  # the periods from one sending to the next
        ("arrivals", np.int64),  # the node of `Workspace.shipments` that it receives from,
        ("lag", np.int64),  # and how many periods back
        ("transit", np.int64),  # where its ring starts in `Workspace.transit`; -1 if it has none
        ("transit_wrap", np.int64),  # that ring's length minus 1
        ("lead_time", np.int64),  # -1 when it is random
        ("shortest_lead_time", np.int64),
        ("lead_table", np.int64),
        ("lead_bits", np.int64),
        # A stockpoint's demand.
        ("table", np.int64),  # where it starts in `Network.cells` or `Network.tables`
        ("coarse", np.int64),  # 1 if that is a coarse quantile table
        ("histories", np.int64),  # in that table; 0 for all but the first of them
        ("alias_bits", np.int64),  # an alias table has 2**alias_bits columns
        ("pieces", np.int64),  # where its quantile pieces start and end in `Network.pieces`
        ("pieces_end", np.int64),
        ("scale", np.float64),
        ("shift", np.float64),  # added to what the cells give
        ("whole", np.int64),  # 1 to round demand up to a whole number
        ("zero_probability", np.float64),
        ("cutoff", np.float64),
        ("overflow_to", np.int64),  # a node
        # Its profile, if the network has any.
        ("profile", np.int64),  # where its rows start among the factors
        ("profile_length", np.int64),
        ("profile_width", np.int64),
        ("rounds_at_random", np.int64),  # 1 if its demand is to stay whole
    ]
)

CURVE = np.dtype(
    [
        ("start", np.int64),  # in `Curves.cells`
        ("origin", np.float64),  # the position at which its first cell starts
        ("per_step", np.float64),  # cells for each unit of position
        ("steps", np.float64),  # the number of its last cell
    ]
)


NONE_GIVEN = np.frombuffer(b"").reshape(0, 0, 0)  # for `Run.given`


class Network(NamedTuple):
    locations: Records  # of LOCATION
    tables: Floats  # alias columns and histories
    cells: Singles
    pieces: Floats  # (piece, 2 + PIECE_TERMS)
    downwards: Integers  # all nodes, each after its supplier's
    depots: Integers  # their nodes, each before its supplier's
    cut_off: Integers  # the nodes of the stockpoints with a cutoff
    order_multiple: float  # 0 for none
    minimum_order: float
    maximum_order: float
    lost_sales: bool
    history_length: int  # 0 when no stockpoint draws from a history
    block_length: int
    cycle: int  # divides both lengths; runs start and end at its multiples
    total_mean: float
    deviation_decay: float  # see `accounting.with_demand`


class Policy(NamedTuple):
    """A policy but for its levels, which show only in the gaps of the state."""

    fractions: Reals
    smoothing: float  # 0 for fixed levels
    offsets: Floats  # (node, rung): a stockpoint's service is counted at so much more stock
    has_terms: bool  # orders are counted, and may be bound by more than a multiple
    least_gap: float  # at which it orders: S minus the reorder point
    order_cap: float


class Rules(NamedTuple):
    """A policy's own rules, and what they read and write in one block."""

    order: int  # the address of its machine code; 0 leaves the step to the policy
    ship: int
    table: Integers  # the latest call, and then where each array of the views lies
    first_seen: int  # the node from which on `seen` is kept up to date
    first_stock_seen: int  # and that from which on net stocks are shown
    seen: Floats  # (row, node, lane)
    due: Floats  # (period from now, node, lane); no rows if no rule reads it
    memory: Floats  # (depot, entry, lane); no entries if no rule uses it
    asked: Floats  # (node, lane): the shipments, or at the first customer the wish


class Field(NamedTuple):
    """An array as a rule sees it; see `views`."""

    name: str
    dtype: np.dtype[Any]
    entry: int  # of `Rules.table`: a lone number, or an address and each axis's length and stride
    row: int | None  # the entry of the call that indexes its first axis; FIRST takes a slice
    axes: int  # that are left
    by_lane: bool
    writable: bool


class State(NamedTuple):
    """All that the future depends on, at the start of a period.

    Unless noted, the arrays are (block, node, lane). A single block stands for all.
    """

    period: int
    first_sending: Integers  # (node): a period from which goods are sent to it on schedule
    net_stock: Floats
    gap: Floats  # the level in force minus the position
    forecasts: Floats  # of the demand at or below it
    last_due: Floats  # the period before which nothing that is sent to it can arrive
    due: Floats  # (block, period from now, node, lane): what will arrive
    # As in `Rules`, for each block. Without own rules they are empty.
    seen: Floats
    memory: Floats
    # As in `Workspace`, for each block. With no blocks, the streams start from the seed.
    streams: Words
    history_cursor: Floats


class Curves(NamedTuple):
    """Each stockpoint's expected shortage, by its position; see `twin`. Empty without a twin."""

    curves: Records  # of CURVE
    cells: Singles  # four entries each: the value, its rise over the cell, its error, and a spare


class Run(NamedTuple):
    seed: np.uint64
    first_replication: int
    skip: int  # periods of random numbers that pass before the start
    warmup: int
    periods: int
    given: Floats  # (replication, period, stockpoint), read-only; empty where demand is drawn
    given_from: int  # the period of its first row
    tape: Reals  # (block, chunk, and `Workspace.demand`), for runs on the same demand; may be empty
    replays: bool  # the tape, which leaves the sums of demand at 0; otherwise it is recorded
    stop: Integers  # one flag, which another thread sets to end the run
    progress: Integers  # one count, of the periods that all blocks have run


class Span(NamedTuple):
    """Consecutive periods within one chunk."""

    length: int
    now: int  # the number of the first,
    row: int  # its row of `Workspace.demand`,
    slot: int  # its row of `Workspace.shipments`,
    clock: int  # and its number among the periods of random numbers


class Customers(NamedTuple):
    """The customers of one depot, and what its allocations must know."""

    first: int  # node
    end: int
    gets_all: bool  # there is just one, and the depot holds no stock
    ceiling: float  # of the surplus that it shares out
    negative: float  # a share below this is an imbalance
    watched: float  # and one between the two may be so by rounding; see `rounding`


class Sums(NamedTuple):
    """What a run gives."""

    totals: Floats  # (block, row, node, lane), over the counted periods
    further: Floats  # (block, row, node, lane), likewise; no blocks unless they are asked for
    path: Records  # (replication, period, node) of the first few, warm-up included; may be empty


class Step(NamedTuple):
    """What an agent gives and gets in one period. Locations are in the order of its actions."""

    strides: Integers  # see `workspace.lasting_workspaces`
    nodes: Integers  # of the locations
    costs: Floats  # (node, 3): of a unit on hand, of one that is not served, and of an order
    watched: Integers  # (entry, 2): a node, and the periods from now; 0 stands for its net stock
    actions: Floats  # (environment, location)
    observation: Floats  # (entry, block, lane)
    reward: Floats  # (block, lane)
    sales: Floats  # (2, stockpoint, block, lane): demand, and what was served of it


class Workspace(NamedTuple):
    """The state of one block, and room for one chunk."""

    streams: Words  # (purpose, node, 4, lane)
    words: Words  # (CHUNK, lane)
    cells: Words  # (CHUNK, lane)
    places: Singles  # (CHUNK, lane): within those cells, and then what the cells give there
    history_rows: Words  # (CHUNK, lane): where each starts in a table
    history_cursor: Floats  # (2, lane): the next row, and the periods left in its block
    demand: Reals  # (CHUNK, node, lane)
    needs: Reals  # (CHUNK, node and depot, lane), see `forecast`; no rows if levels are fixed
    forecasts: Reals  # (node, lane), likewise
    # What is sent to each location, and then what each ring of `transit` brings.
    shipments: Reals  # (ring of periods, node, lane)
    # A row for each moment of the chunk with an imbalance, see `twin`; no rows if there is none.
    excess: Reals  # (CHUNK, node, lane)
    surplus: Reals  # (CHUNK, lane)
    noted: Words  # (1, lane): lane 0 has the number of such moments
    gap: Reals  # (node, lane): the level minus the position
    total_gap: Reals  # (node, lane): the sum over a depot's customers
    backlog: Reals  # (node, rung, lane): minus the net stock
    deviation: Reals  # (node, lane), see `accounting.with_demand`
    scratch: Reals  # (node, lane), for use within one step
    shares: Reals  # (node, lane), likewise; see `allocation`
    claims: Words  # (node, lane), likewise; see `packs`
    by_period: Reals  # (CHUNK, 1, lane), likewise
    transit: Reals  # (rings of periods laid end to end, lane)
    last_due: Floats  # (node, lane)
    first_sending: Integers  # (node, lane), in lane 0
    totals: Reals  # (row, node, lane), of the current stretch
