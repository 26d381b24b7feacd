"""Metrics whose verdict is known by hand, and random families whose verdict is known by design."""

import math

import numpy as np
from scipy import sparse, special

import geomirror as gm

from zoo import SPD, inverse_weights, paraboloid, tridiagonal

ORTHANT, SIMPLEX, BALL = gm.Orthant(), gm.Simplex(), gm.Ball()
HALF_PLANE = gm.Box([-np.inf, 0], np.inf)
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def on(domain, tensor):
    return gm.TensorMetric(tensor, domain=domain)


def eye(w):
    return np.eye(len(w))


def quartic(w):
    return (1 + w @ w) * eye(w) + 2 * np.outer(w, w)


def rotated(h):
    """The Hessian of Σ φ((Qw)ᵢ), with φ″ = h."""
    return lambda w: (ROTATION.T * h(ROTATION @ w)) @ ROTATION


def dirichlet(w):
    return np.diag(special.polygamma(1, w)) - special.polygamma(1, w.sum())


def softmax_covariance(w):
    p = special.softmax(np.append(w, 0))[:-1]
    return np.diag(p) - np.outer(p, p)


def normal_natural(w):  # in (μ/σ², 1/(2σ²))
    mean, variance = w[0] / (2 * w[1]), 1 / (2 * w[1])
    cross = -2 * mean * variance
    return np.array([[variance, cross], [cross, 2 * variance**2 + 4 * mean**2 * variance]])


def filled(second):
    def tensor(w):
        H = np.zeros((2, 2))
        H[0, 0], H[1, 1] = 2 + math.sin(float(w[0])), 2 + math.cos(float(w[second]))
        return H

    return tensor


def planted(tensor, defect, entry=0):
    """`tensor`, with one diagonal entry multiplied by 1 + defect(w)."""

    def changed(w):
        H = np.array(tensor(w))
        H[entry, entry] *= 1 + defect(w)
        return H

    return changed


def bump(center, radius):
    return lambda w: max(0.0, 1 - np.sum((w - center) ** 2) / radius**2) ** 3


HESSIAN = {
    "constant": (lambda w: SPD, 3),
    "quartic": (quartic, 4),
    "quartic in 60": (quartic, 60),
    "overflowing": (lambda w: np.exp(w @ w / 2) * paraboloid(w), 3),
    "overflowing in math": (lambda w: np.diag([math.cosh(x) for x in w]), 2),
    "underflowing": (lambda w: np.diag(np.exp(-(w**2))), 2),
    "separable": (lambda w: np.diag(1 + w**2), 5),
    "filled in place": (filled(1), 2),
    "fast oscillation": (lambda w: np.diag(2 + np.sin(1e3 * w)), 2),
    "rotated oscillation": (rotated(lambda y: 2 + np.sin(300 * y)), 3),
    "kinks": (lambda w: np.diag(1 + np.abs(w)), 3),
    "rotated kinks": (rotated(lambda y: 1 + np.maximum(y, 0) + np.abs(y - 1)), 3),
    "cusps": (rotated(lambda y: 1 + np.sqrt(np.abs(y))), 3),
    "huber's jumps": (rotated(lambda y: 0.1 + (np.abs(y) < 1)), 3),
    "cubic norm": (lambda w: eye(w) + np.linalg.norm(w) * (eye(w) + np.outer(w, w) / (w @ w)), 3),
    "graded": (lambda w: np.diag([1e-8, 1, 1e8] * (1 + w**2)), 3),
    "ill-conditioned": (rotated(lambda y: [1e-6, 1, 1e6] * (1 + y**2)), 3),
    "logistic": (rotated(lambda y: special.expit(y) * (1 - special.expit(y))), 3),
    "softmax": (softmax_covariance, 3),
    "regularized softmax": (lambda w: softmax_covariance(w) + 1e-3 * eye(w), 3),
    "pseudo-huber": (lambda w: (eye(w) - np.outer(w, w) / (1 + w @ w)) / np.sqrt(1 + w @ w), 2),
    "entropy": (on(ORTHANT, inverse_weights), 3),
    "entropy without its domain": (inverse_weights, 2),
    "entropy on the simplex": (on(SIMPLEX, inverse_weights), 4),
    "burg on the simplex": (on(SIMPLEX, lambda w: np.diag(w**-2.0)), 3),
    "hessian only along the simplex": (on(SIMPLEX, lambda w: inverse_weights(w) + w[0]), 3),
    "barrier of the ball": (
        on(BALL, lambda w: 2 * eye(w) / (1 - w @ w) + 4 * np.outer(w, w) / (1 - w @ w) ** 2),
        3,
    ),
    "bernoulli": (on(gm.Box(0, 1), lambda w: np.diag(1 / (w * (1 - w)))), 3),
    "beta": (on(ORTHANT, dirichlet), 2),
    "dirichlet": (on(ORTHANT, dirichlet), 4),
    "normal in natural parameters": (on(HALF_PLANE, normal_natural), 2),
    "sparse": (tridiagonal, 6),
    "low rank": (gm.LowRankMetric(lambda w: 1 + w @ w, lambda w: np.sqrt(2) * w), 4),
    "operator": (gm.OperatorMetric(lambda w, v: (1 + w @ w) * v + 2 * w * (w @ v)), 4),
    "paraboloid on a segment": (on(SIMPLEX, paraboloid), 2),
}

NOT_HESSIAN = {
    "paraboloid": (paraboloid, 2),
    "paraboloid in 60": (gm.Paraboloid(), 60),
    "paraboloid on the simplex": (on(SIMPLEX, paraboloid), 3),
    "conformal": (lambda w: (1 + w @ w) * eye(w), 3),
    "crossed diagonal": (gm.DiagonalMetric(lambda w: 1 + w[::-1] ** 2), 2),
    "crossed, filled in place": (filled(0), 2),
    "poincaré ball": (on(BALL, lambda w: 4 * eye(w) / (1 - w @ w) ** 2), 3),
    "normal": (on(HALF_PLANE, lambda w: np.diag([1, 2]) / w[1] ** 2), 2),
    "gamma": (
        on(ORTHANT, lambda w: np.diag([special.polygamma(1, w[0]) - 1 / w[0], w[0] / w[1] ** 2])),
        2,
    ),
    "polar": (on(ORTHANT, lambda w: np.diag([1, w[0] ** 2])), 2),
    "crossed on the simplex": (on(SIMPLEX, lambda w: np.diag(1 / np.roll(w, 1))), 4),
    "faint": (lambda w: quartic(w) + 1e-5 * np.outer(w, w), 3),
    "faint on the simplex": (on(SIMPLEX, planted(inverse_weights, lambda w: 1e-5 * w[1])), 5),
    "one entry in 60 × 60": (planted(quartic, lambda w: 0.1 * np.sin(w[41]), 17), 60),
    "one faint entry in 60 × 60": (planted(quartic, lambda w: 1e-5 * np.sin(w[41]), 17), 60),
    "in the small row": (lambda w: np.diag([1e12, 1 + w[2] ** 2, 1]), 3),
    "beyond a plane": (planted(eye, lambda w: max(w[1] - 5, 0) ** 3), 4),
    "in a far corner": (planted(eye, lambda w: np.prod(np.maximum(w - 20, 0))), 2),
    "in a bump": (planted(quartic, bump([2, -1], 0.3)), 2),
    "in a bump in three": (planted(eye, bump([1, 1, -1], 0.7)), 3),
    "near the origin": (planted(eye, bump([0, 0], 0.01)), 2),
    "near the edge": (on(gm.Box(0, 1), planted(eye, lambda w: max(w[1] - 0.99, 0))), 2),
    "in a jump": (planted(eye, lambda w: w[1] > 0.3), 3),
    "in a kink": (lambda w: np.diag(1 + np.abs(w[::-1])), 2),
    "crossed oscillation": (lambda w: np.diag(2 + np.sin(1e3 * w[::-1])), 2),
    "overflowing conformal": (lambda w: np.exp(w @ w) * eye(w), 3),
    "single precision": (lambda w: paraboloid(w).astype(np.float32), 3),
    "crossed sparse": (lambda w: sparse.diags_array(1 + np.roll(w, 1) ** 2), 5),
}


def random_hessian(seed, defect=0.0):
    """The Hessian of a random sum of convex ridge functions, and its dimension.

    A defect multiplies one diagonal entry by 1 + defect·sin(another coordinate).
    """
    rng = np.random.default_rng(seed)
    dim = int(rng.integers(2, 9))
    A = rng.normal(size=(dim + 3, dim)) * 10 ** rng.uniform(-1, 0.5)
    shift, scale = rng.normal(size=dim + 3), 10 ** rng.uniform(-12, 12)
    h = [
        lambda y: 1 + y**2,
        np.cosh,
        lambda y: 0.01 + special.expit(y) * special.expit(-y),
        lambda y: 1 + np.abs(y),
        lambda y: 1.1 + np.sin(20 * y),
    ][seed % 5]
    i, k = rng.choice(dim, 2, replace=False)
    tensor = lambda w: scale * (A.T * h(A @ w + shift)) @ A
    return planted(tensor, lambda w: defect * np.sin(w[k]), i), dim


def in_units(tensor, factor=1.0, units=1.0, origin=0.0):
    """`factor` times the same geometry, in the coordinates w = origin + units·u."""

    def changed(w):
        scales = np.broadcast_to(units, w.shape)
        return factor * np.asarray(tensor((w - origin) / scales)) / np.outer(scales, scales)

    return changed


def random_units(seed, dim):
    """A factor, a unit for each variable, and an origin that is a million units away or 0."""
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-8, 8, dim)
    return 10 ** rng.uniform(-12, 12), units, 1e6 * units * (seed % 2)


def hill(u):
    return np.diag([1 + np.exp(-(u @ u)), *np.ones(len(u) - 1)])
