import json

import numpy as np
import openpyxl
import pytest
from reference import DATA

from bubblecheck import InputError
from bubblecheck.specs import parse_model
from bubblecheck.validation.files.vol_table import read_vol_table

GRID = "level,0.25,1\n80,0.3,0.28\n100,0.2,0.215\n120,0.25,0.24\n"
TABLE = {
    "levels": [80, 100, 120],
    "times": [0.25, 1],
    "vols": [[0.3, 0.28], [0.2, 0.215], [0.25, 0.24]],
}
ENTRIES = [
    (level, time, vol)
    for level, row in zip(TABLE["levels"], TABLE["vols"], strict=True)
    for time, vol in zip(TABLE["times"], row, strict=True)
]
LONG = "level,time,vol\n" + "".join(f"{y},{t},{v}\n" for y, t, v in ENTRIES)


def read(tmp_path, text, wings=None):
    (tmp_path / "vols.csv").write_text(text, "utf-8")
    return read_vol_table(tmp_path / "vols.csv", wings)


FORMS = {
    "grid": GRID,
    "long": LONG,
    "no corner": GRID.removeprefix("level"),
    "title and source": f"Local volatility, 2026\n\n{GRID}\nSource: the desk\n",
    "decimal commas": GRID.replace(",", ";").replace(".", ","),
    "tenors and percent signs": "K\\T,3M,1Y\n120,25%,24%\n80,30%,28 %\n100,20%,21.5%\n",
    "a row a time": "time,80,100,120\n0.25,0.3,0.2,0.25\n1,0.28,0.215,0.24\n",
    "spaces": GRID.replace(",", "   "),
    "aligned": "     0.25  1.000\n80   0.30  0.280\n100  0.20  0.215\n120  0.25  0.240\n",
    "units": "Local Vol (%),Strike,Tenor (months)\n"
    + "".join(f"{100 * v:g},{y},{12 * t}\n" for y, t, v in reversed(ENTRIES)),
    "json": json.dumps([{"S": y, "T": t, "sigma": v} for y, t, v in ENTRIES]),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_desks_keep_them(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == TABLE


def test_a_workbook_with_margins(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        [],
        [None, None, 0.25, 1],
        *([None, y, *v] for y, v in zip(TABLE["levels"], TABLE["vols"], strict=True)),
    ):
        book.active.append(row)
    book.save(tmp_path / "vols.xlsx")
    assert read_vol_table(tmp_path / "vols.xlsx") == TABLE


def test_a_smile_needs_no_times(tmp_path):
    smile = read(tmp_path, "strike,vol\n80,0.3\n100,0.2\n")
    assert smile == {"levels": [80, 100], "times": [0], "vols": [[0.3], [0.2]]}


def test_the_table_makes_a_model():
    model = parse_model(table=read_vol_table(DATA / "table_vols.csv"), wings="linear")
    assert np.exp(model.log_vol_at(0.5, np.log([80.0, 250]))) == pytest.approx([0.29, 0.69])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRID.replace("0.215", ""), r"line 3, column 3 \(1\): the volatility is blank"),
        (GRID.replace("0.25,0.24", ","), "line 4, column 2 .* is blank"),
        ("Vols\n\n" + GRID.replace("0.215", "-0.2"), "line 5, column 3 .* must be positive"),
        (GRID.replace("0.215", "n/a"), "line 3, column 3 .*'n/a' is not a number"),
        (GRID.replace("120", "80"), "line 4, column 2 .* repeated from line 2, column 2"),
        (GRID.replace("0.25,1", "1,1"), "line 2, column 3 .* repeated from line 2, column 2"),
        (GRID.replace("0.25,1", "-0.25,1"), "line 1, column 2: the time is -0.25"),
        (LONG + "100,1,0.2\n", "line 8, column 3 .* level 100 at time 1 is repeated from line 5"),
        (LONG.replace("100,1,0.215\n", ""), "line 4, .* level 100 has no volatility at time 1"),
        (LONG.replace("100,1,0.215", "100,1,"), "line 5, column 3 .* is blank"),
        (GRID.replace("\n80", "\n80%"), "line 2, column 1 .* is a percentage"),
        ("level,1\n80,30\n100,20\n", "30 would be 3000%. Write 0.3 or 30%"),
        (",80,100\n0.25,0.3,0.2\n", "Write in the corner"),
        ("a,b\n1,2\n", "needs the headings level, time and vol"),
        ("0.3,0.28\n0.2,0.215\n", "needs the headings level, time and vol"),
    ],
)
def test_a_bad_entry_is_refused_with_its_place_in_the_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_falling_linear_wing_is_refused_with_its_place(tmp_path):
    falling = GRID.replace("0.24", "0.115")
    assert read(tmp_path, falling, "flat")["vols"][2][1] == 0.115
    with pytest.raises(InputError, match=r"line 4, column 3 .* through zero at level 143"):
        read(tmp_path, falling, "linear")
