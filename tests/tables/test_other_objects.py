"""Series and Arrow tables are read as DataFrames are, and odd items reach their orders."""

import pandas as pd
import pyarrow as pa
import pytest
from support import fit, moving_sales, values

import fastsim

WIDE = moving_sales(periods=30, stores=2, growth=0)
LONG = WIDE.rename_axis(columns="store").stack()


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        (WIDE["store 1"][::-1], WIDE[["store 1"]]),
        (LONG, WIDE),
        (pa.Table.from_pandas(WIDE.reset_index()), WIDE),
    ],
    ids=["series", "stacked", "arrow"],
)
def test_a_history_that_is_no_dataframe(history, expected):
    assert values(fit(history)) == expected.to_dict("list")


def test_an_item_that_starts_with_an_apostrophe_is_allocated(tmp_path):
    items = ["'-5", "-5"]
    sales = pd.concat([LONG, 9 * LONG], keys=items, names=["item"]).reset_index(name="units")
    fastsim.fit_items(sales, tmp_path / "nets", depot_lead_time=2, lead_time=1, target=0.9)
    planned = fastsim.study(tmp_path / "nets" / "study.toml", tmp_path / "plans")
    rows = [(item, name, 0, 0) for item in items for name in ("depot", *WIDE)]
    stock = pd.DataFrame(rows, columns=["item", "name", "on_hand", "in_transit"])
    found = fastsim.allocate_items(planned.folder, planned.folder / "policies.csv", stock)
    assert found.orders == pytest.approx(
        planned.scenarios.set_index("item")["order_up_to"].to_dict()
    )
