"""Time and peak memory at d and at 10d, for five mirrorless steps and for `check_hessian`.

Usage: python benchmarks/scaling.py
"""

import tracemalloc
from functools import partial

import numpy as np
from scipy import sparse

import geomirror as gm

from timing import duration, header, race, table

DIMS = (10**4, 10**5)


def tridiagonal(w):
    side = np.full(len(w) - 1, -0.5)
    return sparse.diags_array([side, 2 + w**2, side], offsets=[-1, 0, 1])


METRICS = {
    "`DiagonalMetric`": gm.DiagonalMetric(lambda w: 1 + w**2),
    "`LowRankMetric`": gm.LowRankMetric(
        lambda w: 1 + w @ w / len(w), lambda w: w * (2 / len(w)) ** 0.5
    ),
    "`OperatorMetric`": gm.OperatorMetric(lambda w, v: (1 + np.tanh(w) ** 2) * v),
    "sparse `TensorMetric`": gm.TensorMetric(tridiagonal),
}


def steps(metric, dim):
    x0, method = np.linspace(-1, 1, dim), gm.Mirrorless(0.1)
    gm.minimize(lambda w: w @ w / 2, x0, metric, method, jac=lambda w: w, maxiter=5, tol=0)


def check(metric, dim):
    assert gm.check_hessian(metric, dim)


def measure(call):
    tracemalloc.start()
    call()
    size = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return race(call, seconds=0)[0], size


if __name__ == "__main__":
    header("metric", "work", "time at 10⁵", "× that at 10⁴", "memory at 10⁵", "× that at 10⁴")
    for name, metric in METRICS.items():
        for work in (steps, check):
            (t, m), (time, memory) = (measure(partial(work, metric, dim)) for dim in DIMS)
            table(
                [
                    name,
                    work.__name__,
                    duration(time),
                    f"{time / t:.1f}",
                    f"{memory:.0f} MiB",
                    f"{memory / m:.1f}",
                ]
            )
