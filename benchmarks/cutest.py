"""The default method under `Euclidean` beside L-BFGS-B, on small problems from CUTEst.

Usage: python benchmarks/cutest.py [stride]

The problems are S2MPJ's translations, as optiprofiler ships them: every one in up to 10 dimensions,
by name, whose gradient takes under 3 ms, or every `stride`-th of those. Each solver gets value and
gradient from one function, and each call counts. A run has solved its problem at the first call
whose projected gradient is below 1e-6·max(1, |F|), and has 1,000 calls to get there. A point
whose value lies above the best that any solver ended on is also counted apart, as it may be a
plateau. L-BFGS-B has its other stopping rules off, and runs with a memory of 10 and of 20.
"""

import contextlib
import sys
import time
import warnings

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load, s2mpj_select
from scipy import optimize

import geomirror as gm

from timing import header, table

BUDGET = 1000


class Done(BaseException):
    pass


def calls(solver, problem):
    """How many calls `solver(function, x0)` needs, and the value there; NaN if it fails."""
    count, solved, value = 0, False, np.nan

    def function(x):
        nonlocal count, solved, value
        value, gradient = problem.fun(x), problem.grad(x)
        projected = x - np.clip(x - gradient, problem.xl, problem.xu)
        free = (problem.xl < x - gradient) & (x - gradient < problem.xu)
        size = np.abs(np.where(free, gradient, projected)).max()
        count, solved = count + 1, np.isfinite(value) and size <= 1e-6 * max(1, abs(value))
        if solved or count == BUDGET:
            raise Done
        return value, gradient

    with contextlib.suppress(Done):
        solver(function, np.clip(problem.x0, problem.xl, problem.xu))
    return (count, value) if solved else (np.nan, np.nan)


def ours(problem):
    metric = gm.Euclidean(gm.Box(problem.xl, problem.xu) if problem.ptype == "b" else gm.Reals())
    return calls(lambda f, x0: gm.minimize(f, x0, metric, jac=True, tol=1e-300), problem)


def theirs(problem, memory):
    settings = {
        "jac": True,
        "method": "L-BFGS-B",
        "bounds": optimize.Bounds(problem.xl, problem.xu),
    }
    options = {"ftol": 0, "gtol": 0, "maxcor": memory}
    return calls(lambda f, x0: optimize.minimize(f, x0, **settings, options=options), problem)


def quick(kind):
    for name in sorted(s2mpj_select({"ptype": kind, "maxdim": 10})):
        problem = s2mpj_load(name)
        start = time.process_time()
        problem.grad(problem.x0)
        if time.process_time() - start < 3e-3:
            yield problem


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stride, lists = int(sys.argv[1]) if sys.argv[1:] else 1, []
    header("problems", "solver", "solved", "of those, above the best", "our calls over its")
    for kind, label in (("u", "unconstrained"), ("b", "with bounds")):
        problems = list(quick(kind))[::stride]
        runs = {"geomirror": np.array([ours(problem) for problem in problems]).T}
        for memory in (10, 20):
            runs[f"L-BFGS-B, memory {memory}"] = np.array([theirs(p, memory) for p in problems]).T
        best = np.nanmin([values for _, values in runs.values()], axis=0)
        for name, (counts, values) in runs.items():
            ratio = np.exp(np.nanmean(np.log(runs["geomirror"][0] / counts)))
            above = (values > best + 1e-4 * np.maximum(np.abs(best), 1)).sum()
            solved = np.isfinite(counts).sum()
            table([f"{len(problems)} {label}", name, solved, above, f"{ratio:.2f}×"])
        lists.append(f"{label}: {', '.join(problem.name for problem in problems)}")
    print("", *lists, sep="\n")
