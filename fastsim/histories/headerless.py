"""A table without a header, whose first row of sales would be taken for one."""

import numpy as np

from fastsim.base.errors import InputError, listed
from fastsim.histories.evidence import is_figure
from fastsim.histories.roles import Roles
from fastsim.tables.timeline import period_readings


def require_header(roles: Roles) -> None:
    period, location = roles.columns.get("period"), roles.columns.get("location")
    figures = [column.header for column in roles.quantities]
    if (
        period is None
        or not is_figure(figures[0])
        or not all(map(is_figure, filter(None, figures)))
    ):
        return
    found = [*period_readings(period.header).values()]
    if not found:
        return
    kind, count = found[0]
    if kind != "number" or count > 1900_00:
        is_data = True
    elif location:
        is_data = period.header in period.labels() and location.header in location.labels()
    else:
        # Stores may be numbered, and pandas numbers columns from 0, but then the numbers rise.
        numbers = [int(header) for header in figures if header.isdecimal()]
        rising = len(numbers) == len(figures) and (np.diff([count, *numbers]) > 0).all()
        is_data = not rising and period.labels()[0] == str(count + 1)
    if is_data:
        headers = [column.header for column in (period, location, *roles.quantities) if column]
        raise InputError(
            f"the first row holds sales ({listed(headers)}) and no headers; add a row above it "
            "that names the columns"
        )
