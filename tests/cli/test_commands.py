import io
import json
import os
import signal
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
from reference import DATA

from bubblecheck.validation.claims import CLAIMS
from bubblecheck.validation.suites.suite import Suite

CEV = ("--model", "cev(a=0.5, beta=2.5)")
CALL = ("price", *CEV, "--payoff", "call(3)", "--tau", "1", "--spot")


def test_price_by_several_methods(cli):
    done = cli(*CALL, "1,3", "--method", "entrance,exact,mc,mc-dual,tsuzuki", "--format", "csv")
    rows = pd.read_csv(io.StringIO(done.stdout))
    assert done.returncode == 0 and done.stderr.startswith("model: ")
    assert done.stderr.count("\n") == 1
    assert list(rows)[:6] == ["method", "payoff", "tau", "spot", "price", "error"]
    at_3 = rows.query("spot == 3")
    assert len(at_3) == 5 and (abs(at_3.price - 0.008497) <= 4.5 * at_3.error + 1e-6).all()


def test_json_is_strict_and_warnings_go_to_standard_error(cli):
    done = cli(*CALL, "inf", "--method", "mc", "--paths", "32", "--format", "json")
    (row,) = json.loads(done.stdout, parse_constant=pytest.fail)
    assert row["spot"] == "inf" and row["caveat"] in done.stderr != ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("price", *CEV, "--payoff", "power(4)", "--tau", "1", "--spot", "1"), "is infinite"),
        (("price", *CEV, "--payoff", "forward", "--tau", "-1", "--spot", "1"), "tau"),
        ((*CALL, "50", "--method", "ekstrom"), "beyond the grid"),
        ((*CALL, "1", "--method", "magic"), "unknown method"),
        ((*CALL, "1,,2"), "spot is empty"),
        ((*CALL, "1", "--grid", "dy=0.1"), "--grid applies only"),
        ((*CALL, "1", "--sigma", "y^2"), "exactly one"),
        (("classify", "--sigma", "y^2 + sqr(y)"), "column 7"),
        (("validate", "--sigma", "0.2*y", "--spot", "inf"), "needs a bubble"),
        (("validate", "--spot", "1,-2"), "spot must be"),
        (("validate", "--paths", "10"), "paths must be"),
        (("validate", "--resolution", "0"), "resolution must be"),
        (("classify", *CEV, "--tau", "1", "--tau", "2"), "takes one --tau"),
        (("classify", "--model", "bs(0.2 + t)"), "is given as sigma"),
        (("validate", "--wings", "flat"), "goes with --vol-table"),
        (("validate", "missing.toml"), "cannot read"),
        (("validate", "--out", DATA / "pyfeng.csv"), "is not a folder"),
        (("audit", DATA, *CEV), "cannot read"),
        (("render", DATA / "pyfeng.csv"), "not a complete results file"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(cli, arguments, message):
    done = cli(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("sigma", "bubble", "status"),
    [
        ("y^1.01", True, 0),
        ("y*log(2+y)^0.4", False, 0),
        ("y*sqrt(log(3+y))*log(log(3+y))^0.6", None, 3),
    ],
)
def test_classify(cli, sigma, bubble, status):
    done = cli("classify", "--sigma", sigma, "--format", "json")
    assert (json.loads(done.stdout)["strict_local_martingale"], done.returncode) == (bubble, status)


@pytest.mark.parametrize(("name", "status"), [("quantlib_analytic", 0), ("pyfeng", 1)])
def test_audit(cli, name, status):
    done = cli("audit", DATA / f"{name}.csv", *CEV, "--format", "csv", "--out", "out")
    assert done.returncode == status
    assert (
        len(pd.read_csv(io.StringIO(done.stdout))[["price", "reference", "verdict", "diagnosis"]])
        == 24
    )
    assert os.path.exists("out/report.html")


def test_explosion(cli):
    assert "0.3934693403" in cli("explosion", "--b", "-0.5/x", "--tau", "1", "--x", "1").stdout


def test_the_printed_suite_is_valid(cli):
    assert len(Suite.of(tomllib.loads(cli("suite").stdout), CLAIMS).cases) == 4


def test_an_inconclusive_run_has_status_3_and_renders_again(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        'models = ["cev(1, 1)"]\nclaims = ["proposition-1"]\npaths = 200'
    )
    assert cli("validate", "s.toml").returncode == 3
    assert cli("render", "reports/latest/results.json", "--out", "again").returncode == 3
    assert (tmp_path / "again/report.html").read_bytes() == (
        tmp_path / "reports/latest/report.html"
    ).read_bytes()


def test_help_loads_no_numerics(program):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *program[1:], "--help"], capture_output=True, text=True
    )
    assert "validate" in done.stdout
    assert not [name for name in ("numpy", "numba", "pandas", "matplotlib") if name in done.stderr]


def test_ctrl_c_stops_a_run_with_no_traceback(program):
    # The marker is printed when the simulation starts.
    announce = (
        "from bubblecheck.mc.running.run import Run; estimate = Run.estimate\n"
        "Run.estimate = lambda *a: print(flush=True) or estimate(*a)\n"
    )
    arguments = [
        *program[:2],
        announce + program[2],
        *CALL,
        "3",
        "--method",
        "mc",
        "--paths",
        "1e13",
    ]
    with subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert (process.communicate(timeout=60)[1], process.returncode) == (
                "interrupted\n",
                130,
            )
        finally:
            process.kill()


def test_kernels_compile_where_no_cache_can_be_written(program):
    nowhere = "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
    done = subprocess.run(
        [*program[:2], nowhere + program[2], *CALL, "3"], capture_output=True, text=True
    )
    assert "0.00849" in done.stdout, done.stderr


def test_the_short_flag_for_help(cli):
    assert "--payoff" in cli("price", "-h").stdout


@pytest.mark.parametrize("text", ["[]", "{}", '{"format": 1}'])
def test_other_json_is_refused_in_words(cli, tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    error = cli("render", "other.json").stderr
    assert "give the results.json" in error and "Error(" not in error


def test_an_inconclusive_check_is_named_with_a_remedy_that_works(cli, tmp_path):
    """Each run has a false-alarm rate of 1e-3."""
    (tmp_path / "s.toml").write_text('models = ["bs(vol=0.2)"]\nclaims = ["prices"]')
    command = "validate", "s.toml", "--spot", "100", "--payoff", "call(900)", "--quick"
    done = cli(*command, "--paths", "128", "--payoff", "digital(100)", "--resolution", "1e-4")
    assert done.returncode == 3 and "Inconclusive: Prices, digital(100), τ=1: " in done.stdout
    assert "--paths 128 and --resolution 0.0001" in done.stdout
    assert cli(*command, "--paths", "1e5", "--payoff", "digital(100)").returncode == 0
