"""One of every kind of metric, each with a start and a nearby interior minimizer."""

from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from scipy import sparse

import geomirror as gm
from geomirror.domains.base import locate


class Case(NamedTuple):
    metric: gm.Metric
    x0: np.ndarray
    minimizer: np.ndarray

    def fun(self, w):
        return anp.sum((w - self.minimizer) ** 2) / 2

    def jac(self, w):
        return w - self.minimizer


class Conformal(gm.Metric):
    """A user's subclass, which defines only `matrix`."""

    def matrix(self, w):
        return (1 + w @ w) * np.eye(len(w))


def paraboloid(w):
    return np.eye(len(w)) + np.outer(w, w)


def tridiagonal(w):
    side = np.full(len(w) - 1, -0.5)
    return sparse.diags_array([side, 2 + w**2, side], offsets=[-1, 0, 1])


def quartic(w):
    return w @ w / 2 + (w @ w) ** 2 / 4


def negentropy(w):
    return anp.sum(w * anp.log(w))


def inverse_weights(w):
    return np.diag(1 / w)


def categorical(p, outcome):
    return np.log(p[outcome])


def anywhere(metric):
    return Case(metric, np.array([0.9, -0.4, 0.6]), np.array([0.5, -0.7, 0.3]))


def positive(metric):
    return Case(metric, np.array([0.9, 0.4, 0.6]), np.array([0.5, 0.7, 0.3]))


def weights(metric):
    return Case(metric, np.array([0.2, 0.3, 0.5]), np.array([0.45, 0.3, 0.25]))


def matrices(metric, x0):
    target = np.array([[0.5, 0.1, 0.0], [0.1, 0.3, -0.05], [0.0, -0.05, 0.2]])
    return Case(metric, x0 / np.trace(x0), target)


POLYTOPE = gm.Polytope(np.vstack([-np.eye(3), [[1, 1, 1], [2, -1, 0]]]), [1, 1.5, 1, 2, 4])
SPD = np.array([[2.0, 0.5, 0.0], [0.5, 1.0, 0.2], [0.0, 0.2, 1.5]])

CASES = {
    "euclidean": anywhere(gm.Euclidean()),
    "euclidean-orthant": positive(gm.Euclidean(gm.Orthant())),
    "euclidean-simplex": weights(gm.Euclidean(gm.Simplex())),
    "euclidean-box": anywhere(gm.Euclidean(gm.Box(-1, 1))),
    "euclidean-ball": anywhere(gm.Euclidean(gm.Ball(2))),
    "mahalanobis": anywhere(gm.Mahalanobis(SPD)),
    "entropy-orthant": positive(gm.Entropy(gm.Orthant())),
    "entropy-simplex": weights(gm.Entropy(gm.Simplex())),
    "burg-orthant": positive(gm.Burg(gm.Orthant())),
    "burg-simplex": weights(gm.Burg(gm.Simplex())),
    "smoothed-entropy": weights(gm.SmoothedEntropy(0.3)),
    "euclidean-polytope": anywhere(gm.Euclidean(POLYTOPE)),
    "euclidean-matrix": matrices(gm.Euclidean(gm.PositiveDefinite(unit_trace=True)), SPD),
    "barrier-box": anywhere(gm.LogBarrier(gm.Box([-1, -np.inf, -1], [2, 1, np.inf]))),
    "barrier-polytope": anywhere(gm.LogBarrier(POLYTOPE)),
    "log-det": matrices(gm.LogDet(), SPD),
    "log-det-repeated": matrices(gm.LogDet(), np.eye(3)),
    "von-neumann": matrices(gm.VonNeumann(), SPD),
    "von-neumann-repeated": matrices(gm.VonNeumann(), np.eye(3) + 1),
    "density": matrices(gm.VonNeumann(unit_trace=True), SPD),
    "density-repeated": matrices(gm.VonNeumann(unit_trace=True), np.eye(3)),
    "pnorm-1.5": anywhere(gm.PNorm(1.5)),
    "pnorm-3": anywhere(gm.PNorm(3)),
    "potential": anywhere(gm.HessianMetric(quartic)),
    "potential-simplex": weights(gm.HessianMetric(negentropy, domain=gm.Simplex())),
    "potential-box": anywhere(gm.HessianMetric(quartic, domain=gm.Box(-1, 1))),
    "paraboloid": anywhere(gm.Paraboloid()),
    "tensor": anywhere(gm.TensorMetric(paraboloid)),
    "tensor-simplex": weights(gm.TensorMetric(inverse_weights, domain=gm.Simplex())),
    "sparse": anywhere(gm.TensorMetric(tridiagonal)),
    "diagonal": anywhere(gm.DiagonalMetric(lambda w: 1 + w[::-1] ** 2)),
    "diagonal-simplex": weights(gm.DiagonalMetric(lambda w: 1 / w, domain=gm.Simplex())),
    "low-rank": anywhere(gm.LowRankMetric(lambda w: 1 + w**2, lambda w: np.outer(w, [1, 2]))),
    "low-rank-simplex": weights(gm.LowRankMetric(2.0, np.sqrt, domain=gm.Simplex())),
    "operator": anywhere(gm.OperatorMetric(lambda w, v: v + w * (w @ v))),
    "operator-simplex": weights(gm.OperatorMetric(lambda w, v: v / w, domain=gm.Simplex())),
    "pullback": anywhere(gm.PullbackMetric(lambda w: anp.append(w, w @ w / 2))),
    "recovered": anywhere(gm.recover_potential(lambda w: np.diag(1 + w**2), np.zeros(3))),
    "fisher": weights(gm.FisherMetric(categorical, outcomes=range(3), domain=gm.Simplex())),
    "subclass": anywhere(Conformal()),
}
WITH_DUAL = [name for name, case in CASES.items() if case.metric.has_dual]

PRIMAL_METHODS = [gm.NaturalGradient, gm.Mirrorless, gm.GeodesicDescent]
SEARCHING_METHODS = [gm.QuasiNewton, gm.TrustRegion]
MIRROR_METHODS = [gm.MirrorDescent, gm.DualAveraging]
DUAL_METHODS = [*MIRROR_METHODS, gm.AcceleratedMirrorDescent, gm.AdaptiveAveraging]


def one_step(metric, method, w, g):
    stepper = gm.Stepper(metric, method, w)
    stepper.update(g)
    return stepper.iterate


def space(size, domain=None):
    """The library's own view of a domain, for tests of its insides."""
    return locate(domain or gm.Reals(), np.zeros(size))[0]
