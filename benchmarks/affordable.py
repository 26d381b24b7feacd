"""What the methods that integrate a path, and searches at a minimum, cost in evaluations.

Usage: python benchmarks/affordable.py [FOLDER]

FOLDER holds NIST's nonlinear regression files, as for nist.py. Each fit gets 20 steps at most,
and one whose metric is singular at its start is left out.
"""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

import geomirror as gm

from timing import header, table

T = np.arange(1.0, 5.0)


def saturation(method):
    r = lambda b: b[0] * (1 - np.exp(-b[1] * T)) - 2 * (1 - np.exp(-T / 2))
    J = lambda b: np.column_stack([1 - np.exp(-b[1] * T), b[0] * T * np.exp(-b[1] * T)])
    metric = gm.PullbackMetric(r, jac=J)
    return gm.minimize(lambda b: r(b) @ r(b) / 2, [1, 1], metric, method, jac=lambda b: r(b) @ J(b))


def on_simplex(a, c, x0, method, **options):
    a, c = np.array(a), np.array(c)
    fun, jac = lambda x: a @ (x - c) ** 2 / 2, lambda x: a * (x - c)
    return gm.minimize(fun, x0, gm.Entropy(gm.Simplex()), method, jac=jac, **options)


def one_geodesic(metric):
    g = np.array([1.0, -0.5])
    method = gm.GeodesicDescent(0.5)
    return gm.minimize(lambda w: g @ w, [0, 1], metric, method, jac=lambda _: g, maxiter=1)


def normal(w, x):
    return -(((x - w[0]) / w[1]) ** 2) / 2 - np.log(w[1] * np.sqrt(2 * np.pi))


def row(work, method, result):
    per_step = f"{result.nmev / max(result.nit, 1):,.0f}"
    table(
        [
            work,
            f"`{type(method).__name__}`",
            result.nit,
            f"{result.njev:,}",
            f"{result.nmev:,}",
            per_step,
        ]
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header("work", "method", "steps", "gradients", "evaluations of the metric", "a step")
    for method in gm.Mirrorless(), gm.GeodesicDescent(), gm.NaturalGradient():
        row("a saturation curve under `PullbackMetric`", method, saturation(method))
    method = gm.GeodesicDescent()
    result = on_simplex([2, 2, 2], [1, 0.5, -1], np.ones(3) / 3, method)
    row("a minimum on the simplex's edge", method, result)
    for name, metric in (
        ("`FisherMetric`", gm.FisherMetric(normal, interval=(-np.inf, np.inf))),
        ("a formula", gm.TensorMetric(lambda w: np.diag([1, 2]) / w[1] ** 2)),
    ):
        row(
            f"one geodesic of the normal family, by {name}",
            method,
            one_geodesic(metric),
        )
    for method in gm.MirrorDescent(), gm.AcceleratedMirrorDescent(r=5, restart="gradient"):
        result = on_simplex(
            [1, 4, 20], [0.9, 0.3, -0.2], [0.2, 0.3, 0.5], method, tol=0, maxiter=1500
        )
        row("a quadratic on the simplex, `tol=0`", method, result)
    if sys.argv[1:]:
        import nist

        fits = [fit for path in sorted(Path(sys.argv[1]).glob("*.dat")) for fit in nist.read(path)]
        results = []
        for fit in fits:
            with suppress(gm.MetricError):
                results.append(nist.ours(fit, gm.Mirrorless(), maxiter=20))
        counts = [[r.nit, r.njev, r.nmev, r.nmev / max(r.nit, 1)] for r in results]
        for name, summary in ("median", np.median), ("most", np.max):
            figures = [f"{figure:,.0f}" for figure in summary(counts, axis=0)]
            table([f"{len(results)} of NIST's fits, {name}", "`Mirrorless`", *figures])
