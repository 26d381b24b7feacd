"""D-optimal design beside accbpg and CVXPY, and the Poincaré ball beside Pymanopt.

Usage: python benchmarks/peers.py
"""

import time
import warnings
from functools import partial

import accbpg
import cvxpy
import numpy as np
import pymanopt
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

import geomirror as gm

from timing import duration, header, race, table


def d_optimal():
    """Every answer is judged by the gap, max variance − 30. Each solver gets that as its goal."""
    points = scale(load_breast_cancer().data)
    n, m = points.shape
    problem = gm.problems.DOptimalDesign(points)
    x0, V = problem.x0, np.ascontiguousarray(points.T)
    bregman = accbpg.DOptimalObj(V), accbpg.BurgEntropySimplex(), 1.0, x0

    def ours():
        result = gm.minimize(problem.fun, x0, problem.metric, jac=problem.jac)
        return result.x, f"{result.njev:,} gradients"

    def steps(output):
        return output[0], f"{len(output[1]):,} steps"

    def conic():
        x = cvxpy.Variable(n, nonneg=True)
        white = np.linalg.qr(points)[0] * np.sqrt(n)  # the same design, far better conditioned
        outer = np.einsum("ni,nj->ijn", white, white).reshape(m * m, n)
        information = cvxpy.reshape(outer @ x, (m, m), order="C")
        program = cvxpy.Problem(cvxpy.Maximize(cvxpy.log_det(information)), [cvxpy.sum(x) == 1])
        program.solve(cvxpy.CLARABEL)
        return x.value, f"{program.solver_stats.num_iters} steps"

    solvers = {
        "geomirror, all defaults": ours,
        "accbpg, Frank–Wolfe with away steps": lambda: steps(
            accbpg.D_opt_FW_away(V, x0, 1e-6 / m, 10**5, verbose=False)
        ),
        "accbpg, `BPG` with line search": lambda: steps(accbpg.BPG(*bregman, 2000, verbose=False)),
        "accbpg, `ABPG_gain`": lambda: steps(accbpg.ABPG_gain(*bregman, 2, 2000, verbose=False)),
        "CVXPY with Clarabel": conic,
    }
    best = problem.fun(ours()[0])
    header("solver", "work", "time", "gap", "value above ours")
    for name, solver in solvers.items():
        start = time.perf_counter()
        x, work = solver()
        seconds = time.perf_counter() - start
        seconds = race(solver)[0] if seconds < 1 else seconds
        x = np.maximum(x, 0) / np.maximum(x, 0).sum()
        gap = gm.Simplex().stationarity(x, problem.jac(x))
        table([name, work, duration(seconds), f"{gap:.0e}", f"{problem.fun(x) - best:.0e}"])


def poincare(dim=10, count=50):
    """The Fréchet mean, to within 1e-7, each solver at the loosest tolerance that gets there."""
    rng = np.random.default_rng(0)
    sites = rng.standard_normal((count, dim)) + 2
    sites *= rng.uniform(0.5, 0.95, (count, 1)) / np.linalg.norm(sites, axis=1, keepdims=True)
    x0, depth, calls = np.full(dim, -0.2), 1 - np.sum(sites**2, axis=1), []

    def ratios(w):
        return np.sum((w - sites) ** 2, axis=1) / ((1 - w @ w) * depth)

    def fun(w):
        return np.mean(np.arccosh(1 + 2 * ratios(w)) ** 2)

    def jac(w):
        calls.append(1)
        u = ratios(w)
        weights = 4 * np.arccosh(1 + 2 * u) / np.sqrt(u * (1 + u)) / (1 - w @ w)
        return ((weights / depth) @ (w - sites) + (weights @ u) * w) / count

    metric = gm.DiagonalMetric(lambda w: 4 / (1 - w @ w) ** 2, domain=gm.Ball())
    ball = pymanopt.manifolds.PoincareBall(dim)
    ball.transport = lambda a, b, v: v  # conjugate gradient needs one, and the class has none
    wrap = pymanopt.function.numpy(ball)
    problem = pymanopt.Problem(ball, wrap(fun), euclidean_gradient=wrap(jac))
    ours = lambda method, tol: gm.minimize(fun, x0, metric, method, jac=jac, tol=tol).x

    def theirs(kind, tol):
        return kind(min_gradient_norm=tol, verbosity=0).run(problem, initial_point=x0).point

    solvers = {
        "geomirror, the default": partial(ours, None),
        "geomirror, `NaturalGradient()`": partial(ours, gm.NaturalGradient()),
        "geomirror, `Mirrorless()`": partial(ours, gm.Mirrorless()),
        "geomirror, `GeodesicDescent()`": partial(ours, gm.GeodesicDescent()),
        "Pymanopt, steepest descent": partial(theirs, pymanopt.optimizers.SteepestDescent),
        "Pymanopt, conjugate gradient": partial(theirs, pymanopt.optimizers.ConjugateGradient),
    }
    mean = ours(gm.NaturalGradient(), 1e-13)
    header("solver", "gradients", "time", "distance from the mean")
    for name, solver in solvers.items():
        distance = lambda tol, solver=solver: np.linalg.norm(solver(tol) - mean)
        tol = next((tol for tol in 10.0 ** -np.arange(3, 11) if distance(tol) <= 1e-7), 1e-10)
        calls.clear()
        reached, gradients = distance(tol), len(calls)
        table([name, gradients, duration(race(partial(solver, tol))[0]), f"{reached:.0e}"])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    poincare()
    d_optimal()
