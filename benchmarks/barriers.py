"""How fast a barrier nears an optimum on the edge, and whether the defaults get there.

Usage: python benchmarks/barriers.py

The rate is the slope of log(f − f*) against log k, from step 300 to 3,000 at a fixed step. The
second table counts steps to tol = 1e-5 with all defaults, on 20 random polytopes of each size.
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


def steps(dim, quadratic, seed):
    rng = np.random.default_rng(seed)
    A = np.vstack([rng.standard_normal((2 * dim, dim)), np.eye(dim), -np.eye(dim)])
    metric = gm.LogBarrier(gm.Polytope(A, rng.uniform(1, 2, len(A))))
    c = 3 * rng.standard_normal(dim)
    fun, jac = lambda w: quadratic * w @ w / 2 - c @ w, lambda w: quadratic * w - c
    result = gm.minimize(fun, np.zeros(dim), metric, jac=jac, tol=1e-5)
    return result.nit if result.success else np.inf


if __name__ == "__main__":
    rates()
    header("objective", "d", "converged", "median steps", "most steps")
    for name in ("linear", "quadratic"):
        for dim in (2, 5, 20):
            counts = np.array([steps(dim, name == "quadratic", seed) for seed in range(20)])
            done = counts[counts < np.inf]
            table(
                [
                    name,
                    dim,
                    f"{len(done)} of 20",
                    f"{np.median(counts):.0f}",
                    f"{done.max(initial=0):.0f}",
                ]
            )
