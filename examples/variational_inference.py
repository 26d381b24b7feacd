"""Gaussian variational inference by natural gradient, for Bayesian linear regression.

The posterior is itself Gaussian, so the best approximation must equal it.
"""

import autograd.numpy as np
from numpy.random import default_rng

import geomirror as gm

rng = default_rng(0)
X = rng.normal(size=(50, 3)) * [1, 5, 0.2]
y = X @ [1.0, -2.0, 0.5] + rng.normal(size=50)


def negative_elbo(q):
    """With unit noise and a standard normal prior, up to a constant."""
    mean, covariance = q
    misfit = np.sum((y - X @ mean) ** 2) + np.sum(X.T @ X * covariance)
    return (misfit + mean @ mean + np.trace(covariance) - np.linalg.slogdet(covariance)[1]) / 2


result = gm.minimize(negative_elbo, (np.zeros(3), np.eye(3)), gm.GaussianFisher(), tol=1e-8)
mean, covariance = result.x

exact = np.linalg.inv(X.T @ X + np.eye(3))
distance = max(np.abs(mean - exact @ X.T @ y).max(), np.abs(covariance - exact).max())
print(f"{result.nit} steps, {distance:.1e} from the exact posterior")
assert result.success and distance < 1e-8
