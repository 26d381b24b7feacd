"""Mirrorless mirror descent on the Poincaré disc, which has no mirror."""

import autograd.numpy as np

import geomirror as gm

disc = gm.DiagonalMetric(lambda w: 4 / (1 - w @ w) ** 2, domain=gm.Ball())
sites = np.array([[0.9, 0.1], [0.7, 0.6], [-0.2, 0.8]])


def spread(w):
    """The mean squared hyperbolic distance to the sites."""
    ratio = np.sum((sites - w) ** 2, axis=1) / ((1 - w @ w) * (1 - np.sum(sites**2, axis=1)))
    return np.mean(np.arccosh(1 + 2 * ratio) ** 2)


print(gm.check_hessian(disc, dim=2), end="\n\n")
print(gm.minimize(spread, [-0.6, -0.6], disc, gm.Mirrorless()))
