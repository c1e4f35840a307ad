"""Tables of stockpoints, as people save them."""

import codecs
import io

import openpyxl
import pandas as pd
import pytest

import fastsim
from fastsim import InputError, Network, Stockpoint

ROWS = [
    ["name", "mean", "sd", "lead_time", "target"],
    ["007", "1200.5", "300", "2", "0.95"],
    ["NA", "80", "12.25", "0", "0.975"],
    ["Zürich", "40", "30", "1", "0.9"],
]
EXPECTED = Network(
    [
        Stockpoint("007", 1200.5, 300, 2, 0.95),
        Stockpoint("NA", 80, 12.25, 0, 0.975),
        Stockpoint("Zürich", 40, 30, 1, 0.9),
    ],
    4,
)
CLEAN = "".join(",".join(row) + "\n" for row in ROWS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def headed(header):
    return header + CLEAN[CLEAN.index("\n") :]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


TYPED = [ROWS[0], *([row[0], *map(float, row[1:])] for row in ROWS[1:])]

FORMS = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "decimal commas": EUROPEAN,
    "thousands with points": EUROPEAN.replace("1200,5", "1.200,5"),
    "thousands with commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands with spaces": EUROPEAN.replace("1200,5", "1\u202f200,5"),
    "thousands with apostrophes": CLEAN.replace("1200.5", "1'200.5"),
    "percent": CLEAN.replace("0.95", "95%").replace("0.975", "97.5 %"),
    "full-width digits": CLEAN.replace("1200.5", "１２００．５").replace("0.95", "９５％"),
    "percent in the header": CLEAN.replace("target", "Target (%)").replace("0.95", "95"),
    "capitals and spaces": headed("NAME, Mean , SD,Lead Time,Target"),
    "synonyms": headed("Store,Average demand,StDev,Lead-time (weeks),Service level"),
    "std": headed("location,mean,std,LeadTime,fill rate"),
    "title": "Stores, spring plan\n\nName: draft\n" + CLEAN,
    "padded title": "Stores,,,,\n,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "all quoted": "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in ROWS),
    "protected zeros": CLEAN.replace("007", '="007"'),
    "other columns": CLEAN.replace("target", "target,manager").replace("0.95", '0.95,"a, b"'),
    "workbook": workbook(Stores=TYPED),
    "workbook of text": workbook(Stores=ROWS),
    "workbook with a title": workbook(
        Notes=[["Read me"]], S=[[], ["Plan"], *([None, *r] for r in TYPED)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(write, form):
    name = "stores.xlsx" if "workbook" in form else "stores.csv"
    assert fastsim.load_network(write(name, FORMS[form]), depot_lead_time=4) == EXPECTED


def test_a_data_frame():
    frame = pd.DataFrame(TYPED[1:], columns=ROWS[0])
    assert fastsim.load_network(frame, depot_lead_time=4) == EXPECTED
    assert fastsim.load_network(frame.set_index("name").assign(depot_lead_time=4)) == EXPECTED


def test_optional_columns(write):
    table = """name,mean,cv,lead time,target,distribution,review period
        a,10,50%,"2: 0.7, 3: 30%",0.9,,2
        b,4,,1,0.9,Poisson,2"""
    points = [
        Stockpoint("a", 10, 5, {2: 0.7, 3: 0.3}, 0.9, distribution="normal"),
        Stockpoint("b", 4, 2, 1, 0.9, distribution="poisson"),
    ]
    network = fastsim.load_network(write("t.csv", table), depot_lead_time=1, distribution="normal")
    assert network == Network(points, 1, 2)


@pytest.mark.parametrize(
    ("content", "message", "settings", "name", "mean"),
    [
        (
            "name;mean;sd;lead_time;target\na;1.200;300;2;95%",
            "line 2, column 'mean': '1.200' could be 1.2 or 1200; settle it with --decimal",
            {"decimal": "comma"},
            "a",
            1200,
        ),
        (
            'name,mean,sd,lead_time,target\na,"1,200",3,2,95%',
            "'1,200' could be 1200 or 1.2",
            {"decimal": ","},
            "a",
            1.2,
        ),
        (
            CLEAN.replace("007", "Москва").replace("ü", "u").encode("cp1251"),
            "line 2 is in an unknown encoding.*--encoding",
            {"encoding": "cp1251"},
            "Москва",
            1200.5,
        ),
        (
            workbook(Old=[ROWS[0], TYPED[1]], New=[ROWS[0], TYPED[2]]),
            "'Old', 'New' could each hold the table; choose one with --sheet",
            {"sheet": "new"},
            "NA",
            80,
        ),
    ],
    ids=["point", "comma", "code page", "sheet"],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(
    write, content, message, settings, name, mean
):
    path = write("t.csv", content)
    with pytest.raises(InputError, match=message):
        fastsim.load_network(path, depot_lead_time=1)
    first = fastsim.load_network(path, depot_lead_time=1, **settings).stockpoints[0]
    assert (first.name, first.mean) == (name, mean)


def test_assumptions_are_said(write):
    broken = workbook(S=[[*ROWS[0], "review period"], [*TYPED[1], "#REF!"]])
    with pytest.warns(fastsim.FastsimWarning, match="cells with errors, such as F2"):
        fastsim.load_network(write("t.xlsx", broken), depot_lead_time=4)
    with pytest.warns(fastsim.FastsimWarning, match="Windows-1252, which gives 'Zürich' on line 4"):
        fastsim.load_network(write("t.csv", FORMS["windows-1252"]), depot_lead_time=4)
    with pytest.warns(fastsim.FastsimWarning, match="not used: 'manager'"):
        fastsim.load_network(write("t.csv", FORMS["other columns"]), depot_lead_time=4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("12.25", "twelve"), "line 3, column 'sd': 'twelve' is not a number"),
        (CLEAN.replace("12.25", ""), "line 3: stockpoint 'NA': sd is missing"),
        (CLEAN.replace("12.25", "12%"), "'12%' is not a number"),
        (CLEAN.replace("12.25", "12,25"), "line 3 has more cells than the header's 5"),
        (CLEAN.replace("0.95", "95"), "line 2: .*for 95% write 0.95"),
        (CLEAN.replace("NA", "007"), "line 3: duplicate name '007', first on line 2"),
        (CLEAN.replace("NA", '"NA'), "line 3: a quote is opened and not closed"),
        (CLEAN.replace("NA", ""), "line 3: the name is missing"),
        (CLEAN + "Total,1320.5,342,3,0.9", "line 5: 'Total' looks like a total"),
        (EUROPEAN.replace("80", "80.5"), "decimal points and commas are mixed"),
        (headed("name,mean,sd,lead_tmie,target"), "no column lead_time; is 'lead_tmie' misspelt"),
        (headed("name,mean,average,lead_time,target"), "'mean', 'average' could each be mean"),
        (headed("name,weekly demand,sd,lead time (days),target"), "different units of time"),
        (headed("name,Demand (per year),sd,Lead time (wks),target"), "different units of time"),
        (headed("name,mean,SD (%),lead_time,target"), "must be in units, not in percent"),
        ("name,mean,sd,cv,lead_time,target\na,100,30,2,1,0.9", "cv is 2, but sd over mean is 0.3"),
        (",".join(ROWS[0]), "no rows below its header"),
        ("\n\n", "the table is empty"),
        ("", "the file is empty"),
        (CLEAN.encode().replace(b"NA", b"N\xe4"), "line 3 is not utf-8 text"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (workbook(S=[[], [], ROWS[0], ["a", 1, "x", 1, 0.9]]), "row 4, column 'sd'"),
        (CLEAN + "a,1,1,1,0.9\n" * 50_000, "over 40,000 rows"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_what_cannot_be_read_names_the_cause(write, content, message):
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        fastsim.load_network(write("t.csv", content), depot_lead_time=4)


def test_a_table_needs_the_depot_s_lead_time(write):
    with pytest.raises(InputError, match="--depot-lead-time"):
        fastsim.load_network(write("t.csv", CLEAN))


SCENARIOS = "scenario,name,mean,sd,lead_time,target\nlow,a,10,3,1,0.9\nhigh,a,20,5,1,0.9\n"


@pytest.mark.filterwarnings("error")
def test_where_chooses_the_rows_of_a_network(write):
    path = write("n.csv", SCENARIOS)
    network = fastsim.load_network(path, depot_lead_time=2, where={"Scenario": "high"})
    assert network == Network([Stockpoint("a", 20, 5, 1, 0.9)], 2)
    fastsim.save_network(network, toml := path.with_suffix(".toml"))
    with pytest.raises(InputError, match="only a table has rows"):
        fastsim.load_network(toml, where="scenario=high")


def test_where_is_for_the_other_table_of_a_command_that_reads_two(write, cli):
    network = (write("n.csv", SCENARIOS), "--depot-lead-time", 2)
    quick = ("--method", "linear", "--no-simulation")
    assert cli("plan", *network, *quick, "--where", "scenario=low").status == 0
    policy = write("p.json", '{"order_up_to": 50, "levels": [30], "fractions": [1]}')
    rows = "name,kind,on_hand,in_transit\ndepot,free,0,5\na,free,10,0\na,held,7,0\n"
    files = ("--policy", policy, "--stock", write("s.csv", rows))
    chosen = ("--network-where", "scenario=low", "--where", "kind=free")
    assert "Order 35." in cli("allocate", *network, *files, *chosen).out
