"""How the kernel draws one stockpoint's demand."""

from dataclasses import dataclass, field

import numpy as np

from fastsim.model.samplers.alias_table import alias_table
from fastsim.model.samplers.quantile_table import QuantileTable
from fastsim_kernels.layout import ATOMS, PIECE_TERMS, QUANTILE, Floats


@dataclass(frozen=True, eq=False)
class Sampler:
    """A table, and what is done to its draws. Stockpoints of one shape share the table."""

    kind: int
    table: np.ndarray
    kurtosis: float
    pieces: Floats = field(default_factory=lambda: np.empty((0, 2 + PIECE_TERMS)))
    scale: float = 1.0
    shift: float = 0.0
    coarse: bool = False
    whole: bool = False
    zero_probability: float = 0.0
    doubt: str | None = None  # why the draws may not have the stated mean and sd

    @property
    def whole_numbers(self) -> bool:
        """Whether every draw is a whole number."""
        if self.kind == QUANTILE:
            return self.whole
        return bool((self._values == np.round(self._values)).all())

    @property
    def largest(self) -> float:
        """No draw is larger, before it is rounded up."""
        if self.kind == QUANTILE:
            return self.scale * np.abs(self.pieces[:, 2:]).sum(axis=1).max()
        return self._values.max()

    @property
    def _values(self) -> Floats:
        """What a table of atoms or a history can give."""
        return self.table[:, 1:3] if self.kind == ATOMS else self.table


def from_atoms(values: Floats, weights: Floats) -> Sampler:
    return Sampler(ATOMS, alias_table(values, weights), describe(values, weights)[2])


def from_quantiles(table: QuantileTable) -> Sampler:
    kurtosis = describe(*table.quadrature())[2]
    return Sampler(
        QUANTILE, table.cells, kurtosis, table.pieces, table.scale, table.shift, table.coarse
    )


def describe(values: Floats, weights: Floats) -> tuple[float, float, float]:
    """Return the mean, the variance and the kurtosis of weighted values."""
    weights = weights / weights.sum()
    mean = float((weights * values).sum())
    squares = (values - mean) ** 2
    variance = float((weights * squares).sum())
    kurtosis = float((weights * (squares / variance) ** 2).sum()) if variance else 1.0
    return mean, variance, kurtosis
