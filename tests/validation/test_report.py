import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from bubblecheck import CEV, Call, InputError, mc, pde
from bubblecheck.validation import Report, audit, plots, validate

PAPER = Path(__file__).parents[2] / "reports" / "paper"
HOSTILE = "=cmd|<script>alert(1)</script> $\\bad{$ [a](http://b.invalid) {{ 7*7 }} *x*"


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


class Elements(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def assert_inert(folder, table):
    page = Elements((folder / "report.html").read_text("utf-8"))
    assert "script" not in page.tags and HOSTILE in page.text
    assert all(address.startswith(("data:image/", "#")) for address in page.addresses)
    markdown = (folder / "report.md").read_text("utf-8")
    assert "<script" not in markdown and not re.search(r"(?<!\\)[\[$*]x?a?[\]*\\]\(?[hb]", markdown)
    assert all((folder / name).exists() for name in re.findall(r"\((figures/.*?)\)", markdown))
    with open(folder / table, encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert f"'{HOSTILE}" in cells and not any(cell.startswith("=") for cell in cells)


def test_users_text_stays_text_in_a_validation_report(tmp_path):
    model = {"name": HOSTILE, "model": "cev(1, 0.5)"}
    validate({"title": HOSTILE, "models": [model], "claims": ["prices"], "paths": 5000}).write(
        tmp_path
    )
    assert_inert(tmp_path, "checks.csv")


def test_users_text_stays_text_in_an_audit_report(tmp_path):
    table = pd.DataFrame(
        {"payoff": ["put(1)"], "tau": 1, "spot": 1, "price": -0.5, HOSTILE: HOSTILE}
    )
    audit(table, CEV(1, 0.5)).write(tmp_path)
    assert_inert(tmp_path, "audit.csv")
    assert pd.read_csv(tmp_path / "audit.csv").price[0] == -0.5


def test_the_committed_report_is_whole_and_renders_again(tmp_path):
    report = Report.load(PAPER)
    report.write(tmp_path)
    committed = contents(PAPER)
    assert contents(tmp_path).keys() == committed.keys()
    assert sum(map(len, committed.values())) < 3e6
    assert (tmp_path / "report.md").read_bytes() == committed["report.md"]
    assert set(pd.read_csv(PAPER / "checks.csv").verdict) == {"agree"}
    assert re.findall(r"^## ([\w ]+)", committed["report.md"].decode(), re.M)[:4] == [
        "Theorem 1",
        "Proposition 2",
        "Prices",
        "Boundary methods",
    ]


def test_plots_draw_on_the_users_axes():
    _, (first, second) = plt.subplots(2)
    report, model = Report.load(PAPER), CEV(0.5, 1)
    assert plots.methods(report, "QNV", ax=first) is first
    results = [pde.price(model, Call(3), 1, [1, 3]), mc.price(model, Call(3), 1, [1, 3], rng=1)]
    plots.compare(results, ax=second)
    assert second.lines[0].get_ydata().tolist() == results[0].value.tolist()
    colours = [{line.get_label(): line.get_color() for line in ax.lines} for ax in (first, second)]
    assert colours[0]["entrance"] == colours[1]["entrance"]
    with pytest.raises(InputError, match="unknown case"):
        plots.methods(report, "Heston", ax=first)
    plt.close("all")
