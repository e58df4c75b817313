"""Our exp and log against NumPy's and Numba's.

Nanoseconds a number, on 4,096 numbers. The last row is `mc.price` of call(3) at spot 3 and τ = 1
under `cev(a=0.5, nu=1)`, on 2²¹ paths and one thread, against a copy of the package in which the
four functions are NumPy's and Numba's.
"""

import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
from timing import Line, best_times

from bubblecheck import mc
from bubblecheck.mc.random import elementary

SIZE, CALLS = 4096, 200
LIBRARY = """
import math
import numpy as np
from bubblecheck.numerics.jit import inlined
exp, log = (np.errstate(all="ignore")(function) for function in (np.exp, np.log))
exp_of = inlined(lambda x: math.exp(x))
log_of = inlined(lambda x: math.log(x))
"""
PRICE = """
import importlib.util, sys, time, timeit
import bubblecheck
spec = importlib.util.spec_from_file_location("bubblecheck.mc", sys.argv[1] + "/__init__.py")
bubblecheck.mc = sys.modules[spec.name] = mc = importlib.util.module_from_spec(spec)
spec.loader.exec_module(mc)
def price():
    mc.price(bubblecheck.CEV(0.5, 1), bubblecheck.Call(3), 1, 3, paths=2**21, rng=1, threads=1)
print(min(timeit.repeat(price, number=1, repeat=15, timer=time.process_time)))
"""


def functions() -> Iterator[Line]:
    x = np.random.default_rng(1).uniform(0.01, 10, SIZE)
    for name in ("exp", "log"):
        scalar = getattr(math, name)
        rivals = getattr(np, name), numba.vectorize(lambda v: scalar(v))  # noqa: B023
        calls = [
            lambda f=f: [f(x) is None for _ in range(CALLS)]
            for f in (getattr(elementary, name), *rivals)
        ]
        ours, *theirs = (t / (SIZE * CALLS) * 1e9 for t in best_times(*calls))
        for rival, time in zip(("NumPy", "Numba"), theirs, strict=True):
            yield Line(name, f"{ours:.1f} ns", f"{rival}: {time:.1f} ns", time / ours)


def whole_price() -> Line:
    def seconds(folder: Path) -> float:
        run = [sys.executable, "-c", PRICE, str(folder)]
        return float(subprocess.run(run, capture_output=True, check=True).stdout)

    source = Path(mc.__file__).parent
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(source, Path(folder, "mc"), ignore=lambda *_: ["__pycache__"])
        (copy / "random" / "elementary.py").write_text(LIBRARY)
        ours, theirs = seconds(source), seconds(copy)
    return Line("a price", f"{ours * 1e3:.0f} ms", f"without: {theirs * 1e3:.0f} ms", theirs / ours)


def lines() -> Iterator[Line]:
    yield from functions()
    yield whole_price()
