"""Block diagonal, catalogued and coupled metrics on products."""

import autograd.numpy as anp
import numpy as np

import geomirror as gm

from geometries import Case, vector

MIX = gm.Product({"p": gm.Simplex(), "r": gm.Orthant()})
START = {"p": np.array([0.2, 0.3, 0.5]), "r": np.array([1.0])}
END = {"p": np.array([0.3, 0.3, 0.4]), "r": np.array([0.8])}
COVARIANCE = np.array([[1.0, 0.2], [0.2, 0.8]])
TIE = np.array([1.0, 0, 0, 1])


def coupled_entropy(w):
    x = vector(w)
    return anp.sum(x * anp.log(x)) + (TIE @ x) ** 2 / 2


def coupled_link(w):
    x, restore = gm.flatten(w)
    return restore(1 + np.log(x) + TIE @ x * TIE)


def coupled_hessian(w):
    return anp.diag(1 / vector(w)) + np.outer(TIE, TIE)


def coupled_tensor(w):
    x = vector(w)
    return anp.diag(1 / x) + anp.outer(x, x)


CASES = {
    "product-of-mirrors": Case(
        gm.ProductMetric({"p": gm.Entropy(gm.Simplex()), "r": (gm.Euclidean(), gm.LogDet())}),
        {"p": START["p"], "r": (np.array(0.5), COVARIANCE)},
        {"p": END["p"], "r": (np.array(0.2), np.eye(2))},
    ),
    "product-burg": Case(gm.Burg(MIX), START, END),
    "product-coupled-potential": Case(
        gm.HessianMetric(coupled_entropy, grad=coupled_link, hess=coupled_hessian, domain=MIX),
        START,
        END,
    ),
    "product-coupled-tensor": Case(
        gm.TensorMetric(coupled_tensor, domain=MIX), START, END, "not_hessian"
    ),
    "product-curved": Case(
        gm.Euclidean(gm.Product((gm.Sphere(), gm.Orthant()))),
        (np.array([0.6, 0.8]), np.array([1.0])),
        (np.array([0.8, 0.6]), np.array([0.8])),
        None,
    ),
    "product-equalities": Case(
        gm.Entropy(gm.Product((gm.Affine([[1, 2]], [1], within=gm.Orthant()), gm.Simplex(axis=1)))),
        (np.array([0.4, 0.3]), np.array([[0.5, 0.5], [0.3, 0.7]])),
        (np.array([0.2, 0.4]), np.array([[0.4, 0.6], [0.4, 0.6]])),
    ),
    "product-gaussian": Case(
        gm.GaussianFisher(),
        (np.array([0.3, -0.2]), COVARIANCE),
        (np.zeros(2), np.eye(2)),
        "not_hessian",
    ),
}
