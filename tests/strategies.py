"""Random models for the property tests."""

import math

from hypothesis import strategies as st

from bubblecheck import CEV, QNV, LocalVol


def log_uniform(low, high):
    return st.floats(math.log(low), math.log(high)).map(lambda u: round(math.exp(u), 4))


cevs = st.builds(CEV, log_uniform(0.05, 3), log_uniform(0.15, 6))
qnvs = st.builds(QNV, log_uniform(0.1, 2.5), log_uniform(0.1, 50).map(lambda size: -size))
mixtures = st.builds(
    "{}*y + {}*y^{}".format, log_uniform(0.05, 1), log_uniform(0.02, 1), log_uniform(1.2, 3)
).map(LocalVol)
solvable = cevs | qnvs
bubbles = solvable | mixtures
maturities = log_uniform(0.01, 10)
levels = log_uniform(0.1, 50)
