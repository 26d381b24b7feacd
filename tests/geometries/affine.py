"""Metrics on sets with equalities."""

import autograd.numpy as anp
import numpy as np

import geomirror as gm

from geometries import Case

MARGINALS = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))])
PLANS = gm.Affine(MARGINALS, [3, 3, 2, 2, 2], within=gm.Orthant())
PLAN, BEST_PLAN = np.ones((2, 3)), np.array([[1.2, 0.9, 0.9], [0.8, 1.1, 1.1]])
MEAN = gm.Affine([0, 1, 2, 3], 1.5, within=gm.Simplex())
EVEN, BEST = np.full(4, 0.25), np.array([0.3, 0.2, 0.2, 0.3])
CAPPED = gm.Affine(np.ones(4), 1, within=gm.Box(0, 0.4))
CUT = gm.Affine([1, 2, 2, 1], 1.5, within=gm.Polytope(-np.eye(4) - 0.1, np.zeros(4)))
TREE = gm.Affine([1, 1, 1], 1)

CASES = {
    "affine-entropy": Case(gm.Entropy(PLANS), PLAN, BEST_PLAN),
    "affine-burg": Case(gm.Burg(MEAN), EVEN, BEST),
    "affine-capped": Case(gm.Euclidean(CAPPED), EVEN, BEST),
    "affine-barrier": Case(gm.LogBarrier(CUT), EVEN, np.array([0.35, 0.2, 0.2, 0.35])),
    "affine-potential": Case(
        gm.HessianMetric(
            lambda w: anp.sum(anp.cosh(w)),
            grad=np.sinh,
            hess=lambda w: np.diag(np.cosh(w)),
            domain=gm.Affine(np.ones(4), 1),
        ),
        EVEN,
        BEST,
    ),
    "affine-tree": Case(
        gm.DiagonalMetric(lambda w: {"a": 1 + w["b"] ** 2 * anp.ones(2), "b": 1.0}, domain=TREE),
        {"a": np.array([0.2, 0.3]), "b": np.array(0.5)},
        {"a": np.array([0.5, 0.1]), "b": np.array(0.4)},
        "not_hessian",
    ),
}
