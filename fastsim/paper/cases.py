"""The cases of the paper, and the figures printed for them.

The figures are from J.H.C.M. Verrijdt and A.G. de Kok (1993), "Distribution planning for a
divergent 2-echelon network without intermediate stocks under service restrictions", Memorandum
COSOR 93-35, Eindhoven University of Technology.
"""

import csv
from dataclasses import dataclass
from importlib.resources import files
from itertools import groupby

from fastsim.model.network import Network
from fastsim.model.stockpoint import Stockpoint


@dataclass(frozen=True)
class Case:
    name: str
    network: Network
    printed: list[dict[str, float | None]]  # by stockpoint; None where our copy has no figure

    @property
    def table(self) -> str:
        if self.name.startswith("T"):
            return self.name[1:]
        return f"{self.name[0]}.{self.name[1]}"


def analytic_cases() -> list[Case]:
    """Return the cases of tables B.1 and B.2.

    Those with six stockpoints at sd 50 and 200 are also tables 1 and 2.
    """
    return _read("analytic.csv", "two-moment")


def simulated_cases(distribution: str = "two-moment") -> list[Case]:
    """Return the cases of tables 3 to 8, C.1 and C.2."""
    return _read("simulated.csv", distribution)


def _read(file: str, distribution: str) -> list[Case]:
    lines = files("fastsim.paper").joinpath(file).read_text("utf-8").splitlines()
    cases = []
    for name, group in groupby(csv.DictReader(lines), lambda row: row.pop("case")):
        rows = list(group)
        points = [
            Stockpoint(
                str(k),
                float(row["mean"]),
                float(row["sd"]),
                int(row["lead_time"]),
                float(row["target"]),
                distribution=distribution,
            )
            for k, row in enumerate(rows, 1)
        ]
        printed = [{key: float(text) if text else None for key, text in r.items()} for r in rows]
        cases.append(Case(name, Network(points, int(rows[0]["depot_lead_time"])), printed))
    return cases
