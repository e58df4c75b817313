import io

import openpyxl
import pandas as pd
import pytest
from price_files import rows_of

from bubblecheck import InputError

CLEAN = "payoff,strike,tau,spot,price,note\ncall,2.5,0.25,3,1234.5678,é\nput,3,1,inf,1.2e-05,b\n"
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
