"""200 mirrorless steps under an opaque dense metric, beside a `solve_ivp` loop.

Usage: python benchmarks/mirrorless_dense.py [DIM ...]

Each side gets the loosest tolerance that keeps all its iterates within 1e-7 of a reference. The
peer is timed twice, each time with the fastest of its explicit solvers: choosing its own first
step, and told to try the whole step first.
"""

import sys
from functools import partial

import numpy as np

import geomirror as gm

from timing import dense_problem, duration, header, loosest, race, scipy_loop, table

ETA, STEPS = 0.5, 200


def measure(dim):
    curvatures, M, x0 = dense_problem(dim)
    tensor = lambda w: M + np.outer(w, w)
    fun = lambda w: curvatures @ (w * w) / 2
    jac = lambda w: curvatures * w
    peer = partial(scipy_loop, lambda w, g: np.linalg.solve(tensor(w), g), jac, x0, ETA, STEPS)
    reference = peer(1e-13, "DOP853", whole_step=True)

    def ours(rtol):
        method = gm.Mirrorless(ETA, rtol=rtol)
        options = {"jac": jac, "maxiter": STEPS, "tol": 0, "keep_path": True}
        return gm.minimize(fun, x0, gm.TensorMetric(tensor), method, **options).path

    def tuned(run):
        return partial(run, loosest(run, reference))

    def fastest(whole_step):
        names = ("RK23", "RK45", "DOP853") if dim <= 100 else ("RK45", "DOP853")
        runs = [tuned(partial(peer, method=name, whole_step=whole_step)) for name in names]
        return runs[np.argmin(race(*runs, seconds=1, rounds=1))]

    mine, plain, hinted = race(tuned(ours), fastest(False), fastest(True))
    ratios = [f"{duration(time)} ({time / mine:.1f}×)" for time in (plain, hinted)]
    return dim, duration(mine), *ratios


if __name__ == "__main__":
    header("d", "geomirror", "`solve_ivp` loop", "the same with `first_step=η`")
    for dim in map(int, sys.argv[1:] or (2, 10, 100, 500)):
        table(measure(dim))
