"""Limits on size. docs/interface.md states them."""

from fastsim.base.machine import Host

STOCKPOINTS = 20_000
DEPOTS = 20_000
ECHELONS = 100  # locations on the way from the central depot to a stockpoint, with both
LEAD_TIME = 10_000  # also the review period
SMALLEST_MEAN = 1e-9
LARGEST_MEAN = 1e12
CV = 100
LEVEL = 1e24
COST = 1e15
FACTOR = 1e12
PACK = 10**12  # also the order multiple
PARAMETER_ENTRIES = 10**7  # of one array
TUNED = 200  # numbers in one search
MEMORY = 10**6  # numbers that a depot's rules keep
PERIODS = 10**10
OUTLOOK_PERIODS = 10_000
REPLICATIONS = 10**10
ENVIRONMENTS = 10**7
OBSERVED = 1e36  # the bounds that an environment states; they fit a float32
THREADS = 1024
FILE_BYTES = 500 * 10**6
HISTORY_CELLS = 20_000_000  # periods times stockpoints
SCENARIOS = 1_000_000


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that would take more than three quarters of the machine's memory."""
    Host().require_memory(needed, what, remedy)
