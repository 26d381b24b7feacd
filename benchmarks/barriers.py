"""How fast a barrier nears an optimum on the edge, and whether the defaults get there.

Usage: python benchmarks/barriers.py

The rate is the slope of log(f − f*) against log k, from step 300 to 3,000 at a fixed step. The
second table counts steps to tol = 1e-5 within 1,000, on random polytopes in 2, 5 and 20 dimensions.
"""

from functools import partial
from itertools import product

import numpy as np

import geomirror as gm

from timing import header, table


def rates():
    center = np.array([0.8, 0.6, -0.2])
    simplex = gm.Polytope(np.vstack([-np.eye(3), np.ones(3)]), [0, 0, 0, 1])
    header("metric", "mirror descent", "accelerated")
    for metric in (gm.Burg(gm.Orthant()), gm.LogBarrier(gm.Box(0, 1)), gm.LogBarrier(simplex)):
        fun, jac = lambda w: (w - center) @ (w - center) / 2, lambda w: w - center
        least, slopes = fun(metric.domain.project(center)), []
        for method in (gm.MirrorDescent(0.5), gm.AcceleratedMirrorDescent(0.5)):
            gaps = (
                gm.minimize(
                    fun, np.full(3, 0.2), metric, method, jac=jac, maxiter=3000, tol=0
                ).history
                - least
            )
            slopes.append(f"{np.log10(gaps[3000] / gaps[300]):.2f}")
        table([f"`{metric}`", *slopes])


def quadratic(condition, width, dim, rng):
    """A diagonal quadratic, or for the condition number 0 a linear objective, on a polytope."""
    A = np.vstack([rng.standard_normal((2 * dim, dim)), np.eye(dim), -np.eye(dim)])
    domain = gm.Polytope(A, width * rng.uniform(1, 2, len(A)))
    h = np.geomspace(1, condition, dim) if condition else np.zeros(dim)
    c = 1.5 * width * rng.standard_normal(dim) * np.maximum(h, 1)
    return lambda w: h @ w**2 / 2 - c @ w, lambda w: h * w - c, domain


def least_squares(width, dim, rng):
    """Twice as many equations as unknowns, on a box."""
    A = rng.standard_normal((2 * dim, dim))
    b = A @ (width * rng.standard_normal(dim)) + rng.standard_normal(2 * dim)
    fun, jac = lambda w: np.sum((A @ w - b) ** 2) / 2, lambda w: A.T @ (A @ w - b)
    return fun, jac, gm.Box(-width, width)


def summary(make, method):
    counts = []
    for dim, seed in product((2, 5, 20), range(100, 110)):
        fun, jac, domain = make(dim, np.random.default_rng(seed))
        result = gm.minimize(fun, np.zeros(dim), gm.LogBarrier(domain), method, jac=jac, tol=1e-5)
        counts.append(result.nit if result.success else np.inf)
    median = np.median(counts)
    return f"{np.isfinite(counts).sum()} of 30, " + (f"{median:.0f}" if median < np.inf else "–")


CASES = [
    ("linear", 1, partial(quadratic, 0)),
    ("quadratic, condition 1", 1, partial(quadratic, 1)),
    ("quadratic, condition 1", 10, partial(quadratic, 1)),
    ("quadratic, condition 10", 3, partial(quadratic, 10)),
    ("quadratic, condition 100", 10, partial(quadratic, 100)),
    ("least squares on a box", 3, least_squares),
]

if __name__ == "__main__":
    rates()
    header("objective", "width", "default: converged, median steps", "accelerated: the same")
    methods = None, gm.AcceleratedMirrorDescent(r=5, restart="gradient")
    for name, width, make in CASES:
        table([name, width, *(summary(partial(make, width), method) for method in methods)])
