"""What a header suggests of its column. Values confirm or overrule it, and stand in for it."""

from dataclasses import dataclass
from functools import lru_cache

from fastsim.tables.headers import Vocabulary, words_in
from fastsim.tables.units import CURRENCY_SIGNS, CURRENCY_WORDS

PARTIAL, PLAIN, USUAL = 1, 2, 3  # "Store type", "store_nbr", "Store"

USUAL_HEADERS = Vocabulary(
    period="period, date, week, month, quarter, day, week ending, week starting, week start, "
    "week end, week commencing, week number, week no, year week, year month, sales date, "
    "order date, transaction date, invoice date, time, timestamp, t",
    location="location, stockpoint, store, store name, location name, site, shop, branch, outlet, "
    "warehouse, dc, customer, store id, store no, store number, store code, location id, name",
    units="quantity, qty, units, units sold, quantity sold, qty sold, sales quantity, "
    "sales qty, sales units, unit sales, demand, sold, volume, cartons, cases, pieces",
    sales="sales",
    item="item, sku, product, article, brand, item id, product id, item name, product name, "
    "material, upc, ean",
    year="year",
)

# Without accents. Words of one meaning are told apart no further.
_WORDS = {
    "date": "date datetime timestamp datum fecha data dato dt ds дата 日期 日付",
    "week": "week wk woche kw kalenderwoche semaine semana settimana vecka uke tydzien неделя",
    "month": "month monat mois mes mese maand manad месяц",
    "quarter": "quarter qtr quartal trimestre kwartaal",
    "day": "day tag jour dia giorno dag",
    "period": "period periode periodo",
    "year": "year yr jahr annee ano anno jaar rok год",
    "location": "store shop branch outlet warehouse whse location site stockpoint depot filiale "
    "filial standort laden magasin boutique entrepot tienda sucursal almacen negozio magazzino "
    "loja winkel filiaal vestiging butik sklep магазин склад 门店 店舗",
    "area": "region territory country state city market area district zone customer client kunde "
    "cliente klant gebiet land stadt pays ville pais ciudad regiao regione регион",
    "item": "item sku product article material upc ean gtin stockcode artikel produkt produit "
    "producto articulo prodotto articolo produto товар артикул 商品",
    "group": "category family dept department brand description kategorie warengruppe categorie "
    "categoria famille familia",
    "units": "quantity quantities qty units demand volume pieces pcs cartons cases menge stuck "
    "stueck stuckzahl anzahl absatz nachfrage bedarf quantite qte unites demande cantidad "
    "unidades demanda quantita pezzi quantidade qtd aantal stuks antal ilosc количество 数量 销量",
    "sales": "sales sale sold amount count cnt verkauf verkaufs verkauft ventes vendue vendues "
    "ventas vendida vendidas vendite venduta vendas verkoop продажи",
    "price": "price prices msrp rrp preis prix precio prezzo preco prijs pris cena цена 单价 単価",
    "money": "revenue turnover value cost costs cogs profit margin tax vat income dollars "
    "umsatz erlos betrag wert montant importe ingresos importo fatturato valor receita "
    f"omzet выручка 金额 金額 {CURRENCY_WORDS}",
    "other": "stock inventory onhand hand forecast budget returned returns discount promo "
    "promotion onpromotion holiday temperature temp weekday dayofweek dow customers rating cpi "
    "unemployment weight ship due bestand rabatt aktion feiertag wochentag remise descuento",
    "id": "id no nr nbr num number code key name index idx row unnamed nummer numero codigo "
    "codice cod nom nombre nome naam",
    "total": "total totals subtotal sum all overall average avg mean gesamt summe insgesamt alle "
    "zwischensumme mittel mittelwert durchschnitt totale totaal totalt somme moyenne suma soma "
    "promedio media gemiddelde razem итого всего 合计 合計",
    "filler": "order ordered orders invoice transaction line of the is unit net each daily weekly "
    "monthly de del du la bestell auftrags commande pedido",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_SPANS = ("week", "month", "quarter", "day", "period")
# How, when or to whom a thing was sold. Rows that differ only in this are the same demand.
_WAYS_OF_SELLING = (
    "channel kanal vertriebskanal canal canale kanaal payment zahlungsart paiement pago pagamento "
    "shift schicht turno hour stunde heure hora ora till register kasse caisse caja cassa kassa "
    "cashier salesperson seller verkaufer vendeur vendedor segment customer client kunde cliente "
    "klant gender invoice receipt beleg rechnung facture factura"
)
# What a ledger records beside sales.
_MOVEMENTS = (
    "receipt purchase transfer adjustment adjmt restock replenishment waste scrap "
    "shrinkage inbound forecast budget wareneingang umlagerung einkauf achat compra"
)
_SELLING = "sale sales sold issue outbound shipment actual verkauf warenausgang vente venta"
_SHORTEST_STEM = 5  # a shorter word inside a longer one is chance


@dataclass(frozen=True)
class Hint:
    role: str = ""  # period, year, location, item, units, sales, price, money, other or id
    strength: int = 0

    def means(self, *roles: str) -> bool:
        return self.role in roles and self.strength >= PLAIN


@lru_cache(maxsize=4096)
def hint(header: str) -> Hint:
    found = meanings(header)
    usual = USUAL_HEADERS.field(header)
    if {*CURRENCY_SIGNS} & {*header} or (usual in ("sales", "units") and "money" in found):
        return Hint("money", PLAIN)
    if header.casefold() == "value":  # as pandas calls any column that it melts
        return Hint()
    if usual:
        return Hint(usual, USUAL)

    def as_role(role: str, *fitting: str) -> Hint:
        plain = set(found) <= {role, "id", "filler", *fitting}
        return Hint(role, PLAIN if plain else PARTIAL)

    for role in ("price", "other", "money"):
        if role in found:
            return as_role(role, "total", "sales", "item")
    if "date" in found:
        return as_role("period", "date", "sales", *_SPANS)
    if "units" in found:
        return as_role("units", "total", "sales", "item", *_SPANS)
    # In "Store sales" and in "Sales region" the last word says what the column holds.
    nouns = [word for word in found if word in ("sales", "location", "area", "item", "group")]
    if nouns and nouns[-1] == "sales":
        return as_role("id", "sales") if found[-1] == "id" else as_role("sales", "total", *_SPANS)
    if nouns and nouns[-1] in ("area", "group"):
        return Hint("location" if nouns[-1] == "area" else "item", PARTIAL)
    if nouns:
        return as_role(nouns[-1])
    if set(found) & set(_SPANS):
        return as_role("period", "year", *_SPANS)
    return next((as_role(role) for role in ("year", "id") if role in found), Hint())


def span_named(header: str) -> str | None:
    return next((meaning for meaning in meanings(header) if meaning in _SPANS), None)


def sounds_like_total(label: str) -> bool:
    return "total" in meanings(label, stems=False)


def names_way_of_selling(header: str) -> bool:
    return hint(header).role != "item" and _has_word(header, _WAYS_OF_SELLING)


def mixes_movements(header: str, labels: list[str]) -> bool:
    """Whether a column's labels show that some rows are sales and others are other movements."""
    kinds = {(_has_word(label, _SELLING), _has_word(label, _MOVEMENTS)) for label in labels[:20]}
    coded = _has_word(header, "movement bewegungsart") and all(map(str.isdecimal, labels))
    named = len(labels) <= 20 and kinds >= {(True, False), (False, True)}
    return coded or (named and not names_way_of_selling(header))


def meanings(header: str, stems: bool = True) -> list[str]:
    """Return the meaning of each word in a header, with "" for an unknown word."""
    found: list[str] = []
    text = " ".join(words_in(header)).replace("day of week", "dow").replace("stock code", "sku")
    for token in text.split():
        found += _split(token) or (_stem(token) if stems else [""])
    return found


def _has_word(text: str, words: str) -> bool:
    return not {*words_in(text)}.isdisjoint(words.split())


@lru_cache(maxsize=4096)
def _split(token: str) -> tuple[str, ...]:
    """Return the meanings of known words run together, as in QUANTITYORDERED."""
    if token in _MEANING:
        return (_MEANING[token],)
    for end in range(len(token) - 2, 2, -1):
        if token[:end] in _MEANING and (rest := _split(token[end:])):
            return (_MEANING[token[:end]], *rest)
    return ()


def _stem(token: str) -> list[str]:
    for length in range(len(token) - 1, _SHORTEST_STEM - 1, -1):
        for part in (token[-length:], token[:length]):
            if part in _MEANING:
                return ["", _MEANING[part]]
    return [""]
