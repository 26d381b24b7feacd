"""Principal components by descent: one on the sphere, and three on the Stiefel manifold."""

import autograd.numpy as np

import geomirror as gm

data = np.random.default_rng(0).normal(size=(500, 20)) / np.arange(1, 21)
covariance = data.T @ data / len(data)
vectors = np.linalg.eigh(covariance)[1]


def lost_variance(W):
    return np.trace(covariance) - np.sum(W * (covariance @ W))


for domain, shape, rank in [(gm.Sphere(), 20, 1), (gm.Stiefel(), (20, 3), 3)]:
    result = gm.minimize(lost_variance, domain.sample(shape, rng=0), gm.Euclidean(domain))
    found, leading = result.x.reshape(20, rank), vectors[:, -rank:]
    gap = np.abs(found @ found.T - leading @ leading.T).max()
    print(f"{domain}: {result.nit} steps, and the projector is within {gap:.0e} of eigh's")
