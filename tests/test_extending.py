"""Follows docs/architecture.md in a copy of the package: each addition is one file and one line."""

import csv
import io
import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RECIPE = re.compile(
    r"one file in `(?P<folder>.*?)`, here `(?P<name>.*?)`.*?```python\n(?P<code>.*?)```\s+"
    r"and one line in `(?P<table>\w+)`, in [^`]*`(?P<home>.*?)`:\s+```\w+\n(?P<line>.*?)```",
    re.DOTALL,
)
SUITE = """
format = 1
paths = 20000
claims = ["parity", "methods"]
methods = ["entrance", "linear", "tsuzuki"]
models = ["cev(a=0.5, nu=1)"]
maturities = [1]
spots = [3, 5]
payoffs = ["forward"]
"""
# One process runs every command, since starting it is most of the cost.
RUNNER = """
import contextlib, io, json, sys
from bubblecheck.cli.app import app

def run(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            app(arguments.split())
        except SystemExit as stopped:
            return stopped.code, output.getvalue()

print(json.dumps({name: run(arguments) for name, arguments in json.loads(sys.argv[1]).items()}))
"""
PRICE = "price --format csv --model"
COMMANDS = {
    "classify": "classify --model displaced(vol=0.2,shift=50) --format json",
    "model": f"{PRICE} displaced(0.2,50) --payoff call(100) --tau 0.25 --spot 100",
    "method": f"{PRICE} cev(0.5,1) --payoff forward --tau 1 --spot 5 --method linear",
    "claim": "validate suite.toml --out report --threads 1",
}


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The copy's folder, and each command's output there."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "core", package := folder / "bubblecheck")
    for part in ("mc", "pde", "validation", "cli"):
        shutil.copytree(ROOT / part, package / part)
    for recipe in RECIPE.finditer((ROOT / "docs" / "architecture.md").read_text("utf-8")):
        place = package / recipe["folder"].removeprefix("core/")
        (place / recipe["name"]).write_text(recipe["code"], "utf-8")
        home = place / Path(recipe["home"]).name
        table = rf"(?ms)^{recipe['table']} = .*?^(?=[)}}])"
        home.write_text(re.sub(table, rf"\g<0>{recipe['line']}", home.read_text("utf-8")), "utf-8")
    (folder / "suite.toml").write_text(SUITE, "utf-8")
    done = subprocess.run(
        [sys.executable, "-c", RUNNER, json.dumps(COMMANDS)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert not any(status for status, _ in outcomes.values()), (outcomes, done.stderr)
    return folder, {name: output for name, (_, output) in outcomes.items()}


def price(output):
    (row,) = csv.DictReader(io.StringIO(output))
    return float(row["price"])


def test_a_named_martingale_is_classified_and_priced_as_one(extended):
    _, outputs = extended
    assert json.loads(outputs["classify"])["strict_local_martingale"] is False
    # The shifted price is lognormal, and 0 is eleven standard deviations away.
    assert price(outputs["model"]) == pytest.approx(150 * math.erf(0.05 / 2**0.5), rel=1e-7)


def test_a_boundary_method_prices_and_is_ranked(extended):
    folder, outputs = extended
    assert price(outputs["method"]) == pytest.approx(5)
    assert "| linear |" in (folder / "report" / "report.md").read_text("utf-8")


def test_a_claim_is_checked(extended):
    rows = csv.DictReader(
        io.StringIO((extended[0] / "report" / "checks.csv").read_text("utf-8-sig"))
    )
    assert {row["verdict"] for row in rows if row["claim"] == "Parity"} == {"agree"}
