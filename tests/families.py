"""Random metrics whose kind is known by design. Each family maps (rng, dim) to (H, kind)."""

import numpy as np
from scipy import special

from corpus import in_units, random_units


def hessian(rng, dim):
    A, shift = rng.normal(size=(dim + 2, dim)) / 2, rng.normal(size=dim + 2)
    h = [lambda y: 1 + y**2, lambda y: 0.1 + special.expit(y), lambda y: 1.5 + np.cos(y)]
    h = h[rng.integers(3)]
    return lambda w: (A.T * h(A @ w + shift)) @ A, "hessian"


def rescaled(rng, dim):
    H, _ = hessian(rng, dim)
    B, shift, size = rng.normal(size=(2, dim)), rng.normal(size=2), 10 ** rng.uniform(-2, 0)
    return lambda w: np.exp(size * np.sin(B @ w + shift).sum()) * H(w), "conformal"


def in_curved_chart(H, rng, dim):
    """H pulled back by w + C sin(Bw + shift), which is one-to-one because ‖C‖‖B‖ < 1."""
    B, C = rng.normal(size=(2, dim + 1, dim))
    C, shift = 0.7 * C.T / np.linalg.norm(B, 2) / np.linalg.norm(C, 2), rng.normal(size=dim + 1)

    def pulled_back(w):
        J = np.eye(dim) + (C * np.cos(B @ w + shift)) @ B
        return J.T @ H(w + C @ np.sin(B @ w + shift)) @ J

    return pulled_back


def curved(rng, dim):
    return in_curved_chart(hessian(rng, dim)[0], rng, dim), "not_conformal"


def flat(rng, dim):
    return in_curved_chart(lambda _: np.eye(dim), rng, dim), "not_conformal"


def generic(rng, dim):
    B, shift = rng.normal(size=(dim, dim, dim)) / 2, rng.normal(size=(dim, dim))

    def tensor(w):
        M = np.sin(B @ w + shift)
        return np.eye(dim) + M @ M.T

    return tensor, "no_chart" if dim >= 4 else "not_conformal"


FAMILIES = {
    "Hessians": hessian,
    "Hessians times a factor": rescaled,
    "Hessians in a curved chart": curved,
    "flat metrics in a curved chart": flat,
    "generic metrics": generic,
}


def draw(family, seed, *, odd_units=False, noise=0.0):
    """A metric in 2 to 6 dimensions, the arguments of `classify` for it, and its kind."""
    rng, dim = np.random.default_rng(seed), 2 + seed % 5
    H, kind = family(rng, dim)
    if noise:
        H = noisy(H, noise)
    if not (odd_units or noise):
        return H, {"dim": dim}, kind
    factor, units, origin = random_units(seed, dim) if odd_units else (1.0, 1.0, 0.0)
    point = origin + units * rng.normal(size=dim)
    return in_units(H, factor, units, origin), {"points": [point]}, kind


def noisy(H, size):
    """H with a relative error of this size in each entry, new at each call."""
    rng = np.random.default_rng(0)

    def tensor(w):
        errors = rng.standard_normal((len(w), len(w)))
        return H(w) * (1 + size * (errors + errors.T) / 2)

    return tensor
