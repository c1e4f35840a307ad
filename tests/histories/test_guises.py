"""A known history, written in random guises, gives its known means or an error with a cause."""

import re

import numpy as np
import pandas as pd
import pytest
from support import fit

from fastsim import InputError

ROLES = ("period", "location", "units", "item", "price", "money", "sum", "mean", "remark")
LANGUAGES = [
    "Date,Store,Quantity,Item,Price,Sales,Total,Average,Remarks",
    "ORDERDATE,store_nbr,QtyOrdered,Product_Code,PRICEEACH,SALES,All stores,Avg,STATUS",
    "Datum,Filiale,Menge,Artikel,Preis,Umsatz,Gesamt,Mittelwert,Bemerkung",
    "Fecha,Tienda,Cantidad,Producto,Precio,Ventas,Suma,Promedio,Nota",
    "Päivä,Myymälä,Määrä,Tuote,Hinta,Myynti,Yhteensä,Keskiarvo,Huomautus",
    "Tarih,Mağaza,Adet,Ürün,Fiyat,Tutar,Toplam,Ortalama,Açıklama",
    "a,b,c,e,f,g,h,j,k",
]
STORES = ["Elm", "Oak", "Ash", "Yew", "Fir", "Zürich", "Box", "Bay", "Lime", "Pine"]
CAUSE = re.compile(r"--[a-z]+|line \d+")


class Guise:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.words = dict(zip(ROLES, rng.choice(LANGUAGES).split(","), strict=True))
        stores, periods = rng.integers(2, 11), rng.integers(14, 70)
        names = self.one_of(
            STORES, STORES, [*map(str, range(1, 11))], [*map(str, range(701, 799, 7))]
        )
        sizes = 10 ** rng.uniform(0.3, 3, stores)
        season = rng.gamma(20, 1 / 20, (periods, 1))
        units = rng.poisson(sizes * season * rng.gamma(6, 1 / 6, (periods, stores)))
        if self.chance(0.2):  # kilograms
            units = (units * rng.uniform(0.8, 1.2, units.shape)).round(2)
        self.whole = pd.DataFrame(units, self.labels(periods), names[:stores])
        self.known = self.whole.mask(rng.random(units.shape) < self.one_of(0, 0, 0.03, 0.15))
        self.settings = {}

    def chance(self, share):
        return self.rng.random() < share

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def labels(self, periods):
        if self.chance(0.3):
            spelling = self.one_of("{}", "{}", "W{}", "Week {}")
            return [spelling.format(n + 1) for n in range(periods)]
        days = pd.date_range("2023-11-06", periods=periods, freq=self.one_of("D", "7D", "MS"))
        return days.strftime(self.one_of("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"))

    def with_totals(self):
        """The totals may or may not include the figures that the table lacks."""
        source, table = self.one_of(self.whole, self.known), self.known.copy()
        if len(source.columns) > 4 and self.chance(0.3):
            first = self.one_of(source.columns[:3], source.columns[::2])
            table["Nord"] = source[first].sum(axis=1)
            table["Syd"] = source.drop(columns=first).sum(axis=1)
        if self.chance(0.4):
            table.insert(self.one_of(0, table.shape[1]), self.words["sum"], source.sum(axis=1))
        if self.chance(0.25):
            table[self.words["mean"]] = source.mean(axis=1).round(self.one_of(0, 1, 2, 9))
        return table

    def long(self):
        words, rng = self.words, self.rng
        table = self.with_totals().rename_axis(words["period"]).reset_index()
        table = table.melt(words["period"], var_name=words["location"], value_name=words["units"])
        if self.chance(0.7):
            table = table.dropna()
        if self.chance(0.3):
            other = table.assign(
                **{words["units"]: rng.poisson(40, len(table)), words["item"]: "nut"}
            )
            table = pd.concat([table.assign(**{words["item"]: "bolt"}), other])
            self.settings = self.one_of({"item": "bolt"}, {"item": "bolt"}, {"item": "bolt"}, {})
        if self.chance(0.5):
            price = self.one_of(
                25, 2.49, rng.uniform(1, 9, len(table)).round(2), rng.integers(5, 30, len(table))
            )
            table[words["money"]] = (table[words["units"]] * price).round(2)
            if np.ndim(price) == 0 and self.chance(0.5):
                return self.shuffled(table)
            table[words["price"]] = price
        return self.shuffled(table[rng.permutation(table.columns)] if self.chance(0.5) else table)

    def wide(self):
        table = self.with_totals().rename_axis(self.words["period"]).reset_index()
        if self.chance(0.2):
            table[self.words["price"]] = 2.49
        table = self.shuffled(table)
        if self.chance(0.2):
            footer = table.drop(columns=self.words["period"]).sum(numeric_only=True)
            footer = pd.DataFrame([{self.words["period"]: self.words["sum"], **footer}])
            table = pd.concat([table, footer], ignore_index=True)
        return table

    def across(self):
        table = self.with_totals().T
        if self.chance(0.3):
            table[self.words["mean"]] = table.mean(axis=1).round(1)
        return self.shuffled(table.rename_axis(self.words["location"]).reset_index())

    def shuffled(self, table):
        if self.chance(0.2):
            table = table.assign(
                **{self.words["remark"]: self.rng.choice(["", "", "", "rain"], len(table))}
            )
        order = self.one_of(
            np.arange, np.arange, lambda n: np.arange(n)[::-1], self.rng.permutation
        )
        return table.iloc[order(len(table))].reset_index(drop=True)

    def text(self):
        table = self.one_of(self.long, self.long, self.wide, self.across)()
        marks = self.one_of({}, {"sep": ";", "decimal": ","}, {"sep": "\t"})
        return table.to_csv(index=self.chance(0.2), float_format="%.12g", **marks)


def is_read(seed, write):
    guise = Guise(seed)
    try:
        fitted = fit(write("sales.csv", guise.text()), **guise.settings)
    except InputError as error:
        assert CAUSE.search(str(error)), f"seed {seed}"
        return False
    found = {point.name: point.mean for point in fitted.network.stockpoints}
    assert found == pytest.approx(guise.known.mean().to_dict()), f"seed {seed}"
    return True


@pytest.mark.long
@pytest.mark.parametrize(
    "seeds", [range(150), pytest.param(range(150, 5000), marks=pytest.mark.slow)]
)
def test_most_guises_are_read_and_none_is_misread(write, seeds):
    assert sum(is_read(seed, write) for seed in seeds) >= 0.8 * len(seeds)
