"""Gradients that each method with backtracking needs to reach tol = 1e-6.

Usage: python benchmarks/default_method.py

This is the measurement behind `minimize(method=None)`. A dash is a run that had not converged
after 5,000 steps. The last row is the geometric mean, with a dash counted as 10,000.
"""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

import geomirror as gm
from geomirror import problems

from timing import header, table

X, y = load_breast_cancer(return_X_y=True)
X = scale(X)
poisson = problems.PoissonLikelihood.random(30)

CASES = {
    "quadratic, n = 100": (problems.Quadratic.random(100), None),
    "rank-10 quadratic": (problems.Quadratic.random(100, rank=10), None),
    "the same, Euclidean": (problems.Quadratic.random(100, rank=10), gm.Euclidean(gm.Simplex())),
    "log-sum-exp": (problems.LogSumExp.random(100), None),
    "linear": (problems.Linear.random(100), None),
    "KL divergence": (problems.KLDivergence.random(100), None),
    "the same, Burg": (problems.KLDivergence.random(100), gm.Burg(gm.Simplex())),
    "portfolio": (problems.LogOptimalPortfolio.random(50), None),
    "Poisson": (poisson, None),
    "Poisson, Burg": (poisson, gm.Burg(gm.Orthant())),
    "D-optimal, Burg": (problems.DOptimalDesign.random(50), gm.Burg(gm.Simplex())),
    "D-optimal, cancer": (problems.DOptimalDesign(X), None),
    "logistic, cancer": (problems.LogisticRegression(X, y), None),
    "the same, ridge 0.01": (problems.LogisticRegression(X, y, 0.01), None),
    "the same, `PNorm(1.5)`": (problems.LogisticRegression(X, y), gm.PNorm(1.5)),
}
AMD = gm.AcceleratedMirrorDescent
METHODS = {
    "mirror descent": gm.MirrorDescent(),
    "accelerated": AMD(),
    "gradient restart": AMD(restart="gradient"),
    "adaptive averaging": gm.AdaptiveAveraging(),
    "gradient restart, r = 5": AMD(r=5, restart="gradient"),
    "`QuasiNewton`, the default": None,
}


def gradients(problem, metric, method):
    metric = metric or problem.metric
    result = gm.minimize(
        problem.fun, problem.x0, metric, method, jac=problem.jac, tol=1e-6, maxiter=5000
    )
    return result.njev if result.success else np.nan


if __name__ == "__main__":
    header("problem", *METHODS)
    counts = []
    for name, case in CASES.items():
        counts.append([gradients(*case, method) for method in METHODS.values()])
        table([name, *("–" if np.isnan(n) else f"{n:,}" for n in counts[-1])])
    means = np.exp(np.log(np.nan_to_num(counts, nan=10_000)).mean(axis=0))
    table(["geometric mean", *(f"{mean:,.0f}" for mean in means)])
