import io

import openpyxl
import pandas as pd
import pytest
from price_files import rows_of

from bubblecheck import InputError

CLEAN = "payoff,strike,tau,spot,price,note\ncall,2.5,0.25,3,1234.5678,é\nput,3,1,inf,1.2e-05,b\n"
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"spot": str})
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, data, decimal=None, tab=None):
    (tmp_path / "prices.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    rows = rows_of(tmp_path / "prices.csv", tab=tab, decimal=decimal)
    book = rows.book
    return [
        list(map(str, book.contracts)),
        *(v.tolist() for v in (book.tau, book.spot, rows.price)),
    ]


def workbook(*titles, last=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title in titles:
        tab = book.create_sheet(title)
        frame = pd.read_csv(io.StringIO(CLEAN)).replace(float("inf"), "inf")
        for row in (["My prices"], [], list(frame), *frame.to_numpy().tolist(), last):
            tab.append(row)
    book.save(data)
    return data.getvalue()


VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "semicolons": "sep=;\n" + GERMAN,
    "thousands": GERMAN.replace("1234", "1.234"),
    "quoted": "\n".join(",".join(f'"{c}"' for c in row.split(";")) for row in GERMAN.split()),
    "title and gaps": "Prices, as of today\n\n" + CLEAN.replace("\nput", "\n,,,,,\n\nput") + "\n\n",
    "other names": CLEAN.replace(
        "payoff,strike,tau,spot,price", " Type ,K,Maturity (years),S0,PRICE"
    )
    .replace("call", "C")
    .replace("put", "P"),
    "specs": "payoff;T;spot;price\nCall(2,5);0,25;3;1234,5678\nput(3);1;∞;1,2E-05\n",
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "signs": CLEAN.replace("call", "1").replace("put", "-1"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "full width": CLEAN.replace("call,2.5", "ｃａｌｌ,２．５"),
    "groups above": "Contract,,Market,,,\n" + CLEAN,
    "units below": CLEAN.replace("note\n", "note\n,USD,years,USD,USD,\n"),
    "wrapped": CLEAN.replace("tau,", "tau\n"),
    "note beside": CLEAN.replace(",é", ",é,,checked on Monday"),
    "total": CLEAN + "Total,,,,1234.57\n# end\n",
    "R": '"cp" "K" "T" "S" "price"\n"1" "call" 2.5 0.25 3 1234.5678\n"2" "put" 3 1 Inf 1.2e-05\n',
    "NumPy": "# cp K T S price\n1.0e+00 2.5 0.25 3 1234.5678\n-1.0e+00 3 1 inf 1.2e-05\n",
    "pandas": FRAME.to_string(float_format=str),
    "pandas index": FRAME.set_index(["payoff", "strike"]).to_string(float_format=str),
    **{f"JSON {x}": FRAME.to_json(orient=x) for x in ("records", "split", "columns", "table")},
    "Parquet": FRAME.astype({"spot": float}).to_parquet(),
    "xlsx": workbook("Q1"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(tmp_path, name):
    expected = [["call(2.5)", "put(3)"], [0.25, 1], [3, float("inf")], [1234.5678, 1.2e-5]]
    assert read(tmp_path, VARIANTS[name]) == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            CLEAN.replace("0.25", "soon").replace("1.2e-05", "nan"),
            r"line 2, column 3 \(tau\): 'soon' is not a number; line 3, column 5",
        ),
        ("\n\n" + CLEAN.replace("put,3,1", "\nput,3,-1"), r"line 6, column 3 \(tau\): tau"),
        (CLEAN.replace("put,3", "put,"), "line 3, column 1 .* needs a strike"),
        (CLEAN.replace("put,3", "put(4),3"), "conflicts with the strike"),
        (CLEAN.replace("put,3", "forward,3"), "has no strike"),
        (CLEAN.replace("put", "putt"), "did you mean 'put'"),
        (CLEAN.replace("2.5", "2,5"), "line 2: 7 cells under 6 headings"),
        (CLEAN + "call,3,1", r"line 4, column 4 \(spot\): it is empty"),
        (CLEAN.replace(",é", ',"é'), "line 2: a quote"),
        (GERMAN.replace("0,25", "0.25"), "points and decimal commas are mixed"),
        ("payoff;tau;spot;price\ncall(3);1;1.250;2\n", "could be decimal or separate thousands"),
        (CLEAN.replace("spot", "level"), "no column for spot"),
        (CLEAN.replace("tau", "T").replace("note", "maturity"), "could both be the tau"),
        (CLEAN.split()[0], "a header and no rows"),
        ("1,2,3\n", "no column for"),
        (
            FRAME.assign(payoff="put").set_index(["payoff", "strike"]).to_string(),
            "line 4: 5 cells under 6 headings.*reset_index",
        ),
        (b"", "is empty"),
        (b"PK\x03\x04junk", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "not a readable .xlsx or .xls"),
        (workbook("Q1", last=["=A4"] * 5), "row 6, .*formula with no stored value"),
        (CLEAN.replace("put,3", "y - 4,3"), "has no strike"),
        (CLEAN.replace("0.25", "2027"), "looks like a date"),
        (GERMAN.replace("0,25", "1.250"), "reads as 1250"),
        (workbook("Q1", "Q2"), "name one with --sheet"),
        (CLEAN + "call,1,1,1,1\n" * 2_000_001, "over the limit"),
    ],
    ids=lambda value: ascii(value[-30:]),
)
def test_bad_files_are_refused_with_the_place(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_options_settle_what_a_file_leaves_open(tmp_path):
    text = "payoff;tau;spot;price\ncall(3);1;1.250;2\n"
    assert [read(tmp_path, text, mark)[2] for mark in ".,"] == [[1.25], [1250]]
    assert read(tmp_path, workbook("Q1", "Q2"), tab="Q2") == read(tmp_path, CLEAN)


def test_standard_input(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert rows_of("-").price.tolist() == [1234.5678, 1.2e-5]


def sheet_of(rows, change):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [["payoff", "tau", "spot", "price"], *rows]:
        book.active.append(row)
    change(book.active)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_numeric_cell_keeps_its_value_beside_decimal_commas(tmp_path, decimal):
    data = sheet_of([["call(3)", "0,5", 3, 1.941]], lambda tab: None)
    assert read(tmp_path, data, decimal) == [["call(3)"], [0.5], [3], [1.941]]


@pytest.mark.parametrize(
    ("value", "shown"), [(0.045, "0.00%"), (0.045, "0.000%"), (4.5, '0.0"%"'), (4.5, "General")]
)
def test_a_cells_format_settles_its_unit(tmp_path, value, shown):
    def add_rate(tab):
        tab["E1"], tab["E2"] = "Rate (%)", value
        tab["E2"].number_format = shown

    (tmp_path / "p").write_bytes(sheet_of([["call(3)", 1, 3, 2]], add_rate))
    assert rows_of(tmp_path / "p").parameters["rate"].tolist() == [0.045]


@pytest.mark.parametrize(("last", "prices"), [("put(3),1,3,9", [1, 2, 9]), (",2,6,3", [1, 2])])
def test_a_whole_row_is_data_though_its_book_is_called_total(tmp_path, last, prices):
    text = f"book,payoff,tau,spot,price\nA,call(3),1,3,1\nB,call(2),1,3,2\nTotal,{last}\n"
    assert read(tmp_path, text)[-1] == prices


def test_a_workbooks_size_is_that_of_its_values(tmp_path):
    rows = [["call(3)", 1, 3, 2]]
    formatted = sheet_of(rows, lambda tab: setattr(tab["XFD900000"], "number_format", "0.00"))
    assert read(tmp_path, formatted) == [["call(3)"], [1], [3], [2]]
    for cell, limit in (("XFD2", "1,000 columns"), ("A1048576", "1,000,000 rows")):
        with pytest.raises(InputError, match=f"over the limit of {limit}"):
            read(tmp_path, sheet_of(rows, lambda tab, cell=cell: tab.__setitem__(cell, 1)))


def test_a_line_of_very_many_columns_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 4, is over the limit of 1,000 columns"):
        read(tmp_path, CLEAN + "," * 2_000_000)
