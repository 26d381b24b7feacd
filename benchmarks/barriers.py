"""How fast a barrier nears an optimum on the edge, and whether the defaults get there.

Usage: python benchmarks/barriers.py

The rate is the slope of log(f − f*) against log k, from step 300 to 3,000 at a fixed step. The
second table counts steps to tol = 1e-5 within 1,000, on random polytopes in 2, 5 and 20 dimensions.
"""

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


def steps(dim, condition, width, seed, method):
    """A quadratic with this condition number, or for 0 a linear objective."""
    rng = np.random.default_rng(seed)
    A = np.vstack([rng.standard_normal((2 * dim, dim)), np.eye(dim), -np.eye(dim)])
    metric = gm.LogBarrier(gm.Polytope(A, width * rng.uniform(1, 2, len(A))))
    h = np.geomspace(1, condition, dim) if condition else np.zeros(dim)
    c = 1.5 * width * rng.standard_normal(dim) * np.maximum(h, 1)
    fun, jac = lambda w: h @ w**2 / 2 - c @ w, lambda w: h * w - c
    result = gm.minimize(fun, np.zeros(dim), metric, method, jac=jac, tol=1e-5)
    return result.nit if result.success else np.inf


if __name__ == "__main__":
    rates()
    header("objective", "width", "default: converged, median steps", "accelerated: the same")
    for condition, width in ((0, 1), (1, 1), (1, 10), (10, 3), (100, 10)):
        cells = []
        for method in (None, gm.AcceleratedMirrorDescent(r=5, restart="gradient")):
            counts = np.array(
                [steps(d, condition, width, seed, method) for d in (2, 5, 20) for seed in range(7)]
            )
            median = np.median(counts)
            cells.append(
                f"{np.isfinite(counts).sum()} of 21, "
                + (f"{median:.0f}" if median < np.inf else "–")
            )
        table([f"quadratic, condition {condition}" if condition else "linear", width, *cells])
