"""Arrays of any shape, trees, and simplices by the row."""

import autograd.numpy as anp
import numpy as np

import geomirror as gm

from geometries import Case, vector

ROWS = np.array([[0.2, 0.3, 0.5], [0.6, 0.1, 0.3]]), np.array([[0.4, 0.3, 0.3], [0.3, 0.3, 0.4]])
TREES = (
    {"w": np.array([[0.9, 0.4]]), "b": np.array(0.6)},
    {"w": np.array([[0.5, 0.7]]), "b": np.array(0.3)},
)
BY_ROW = gm.Simplex(axis=1)


def stretch(w, v):
    inner = vector(w) @ vector(v)
    return {key: v[key] + inner * w[key] for key in w}


CASES = {
    "entropy-rows": Case(gm.Entropy(BY_ROW), *ROWS),
    "burg-columns": Case(gm.Burg(gm.Simplex(2, axis=0)), *(2 * w.T for w in ROWS)),
    "euclidean-rows": Case(gm.Euclidean(BY_ROW), *ROWS),
    "entropy-table": Case(gm.Entropy(gm.Simplex(2)), *ROWS),
    "potential-rows": Case(
        gm.HessianMetric(lambda w: anp.sum(w * anp.log(w)), domain=BY_ROW), *ROWS
    ),
    "low-rank-rows": Case(gm.LowRankMetric(1, lambda w: w, domain=BY_ROW), *ROWS, "not_hessian"),
    "entropy-tree": Case(gm.Entropy(gm.Orthant()), *TREES),
    "diagonal-tree": Case(
        gm.DiagonalMetric(lambda p: {"w": 1 + p["w"] ** 2, "b": 2}), *TREES, "hessian"
    ),
    "operator-tree": Case(gm.OperatorMetric(stretch), *TREES, "not_hessian"),
    "potential-tree": Case(gm.HessianMetric(lambda p: anp.sum(anp.cosh(vector(p)))), *TREES),
}
