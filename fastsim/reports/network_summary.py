"""A network, as a report lists it among its inputs."""

from fastsim.model.lead_time import LeadTime
from fastsim.model.network import Network
from fastsim.reports.document import Grid
from fastsim.reports.numbers import amount


def network_summary(network: Network) -> tuple[str, Grid]:
    """A sentence on the whole, and a row for each stockpoint."""
    rows = [
        [
            point.name,
            point.distribution if isinstance(point.distribution, str) else "from SciPy",
            amount(point.mean),
            amount(point.sd),
            _lead_time(point.lead_time),
            f"{point.target:g}",
        ]
        for point in network.stockpoints
    ]
    overview = (
        f"{len(network):,} stockpoint{'s' * (len(network) > 1)}, a depot lead time of "
        f"{network.depot_lead_time:,} and a review period of {network.review_period:,}. "
        f"Demand: {', '.join(dict.fromkeys(row[1] for row in rows))}"
        + f", in runs of {network.block_length:,} periods" * (network.block_length > 1)
        + " that bounce at the ends" * network.bounce
        + f", in whole cycles of {network.cycle:,}" * (network.cycle > 1)
    )
    headers = ["stockpoint", "distribution", "mean demand", "sd of demand", "lead time", "target"]
    return overview + ".", Grid(headers, rows, left=(0, 1))


def _lead_time(lead_time: LeadTime) -> str:
    if isinstance(lead_time, int):
        return str(lead_time)
    return ", ".join(f"{periods}: {chance:g}" for periods, chance in lead_time.items())
