"""A mixture of three Gaussians for Fisher's iris data, checked against scikit-learn's EM.

The weights live on a simplex, and each component has its own Fisher metric.
"""

import autograd.numpy as np
from autograd.scipy.special import logsumexp
from sklearn.datasets import load_iris
from sklearn.mixture import GaussianMixture

import geomirror as gm

X, species = load_iris(return_X_y=True)
means = [X[species == k].mean(axis=0) for k in range(3)]
start = {"weights": np.ones(3) / 3, "components": [(mean, np.eye(4) / 4) for mean in means]}
metric = gm.ProductMetric(
    {"weights": gm.Entropy(gm.Simplex()), "components": [gm.GaussianFisher()] * 3}
)


def log_density(mean, covariance):
    distances = np.sum((X - mean) @ np.linalg.inv(covariance) * (X - mean), axis=1)
    return -(distances + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


def loss(model):
    densities = np.stack([log_density(*component) for component in model["components"]], axis=1)
    return -np.mean(logsumexp(np.log(model["weights"]) + densities, axis=1))


result = gm.minimize(loss, start, metric, gm.NaturalGradient(), tol=1e-7)

peer = GaussianMixture(
    3,
    weights_init=start["weights"],
    means_init=means,
    precisions_init=[4 * np.eye(4)] * 3,
    reg_covar=0,
    tol=1e-15,
    max_iter=1000,
).fit(X)
components = list(zip(peer.means_, peer.covariances_, strict=True))
expected = gm.flatten({"weights": peer.weights_, "components": components})[0]
distance = np.abs(gm.flatten(result.x)[0] - expected).max()
print(f"weights {result.x['weights'].round(4)}, mean log-likelihood {-result.fun:.6f}")
print(f"{result.nit} steps, {distance:.1e} from scikit-learn after its {peer.n_iter_}")
assert result.success and distance < 1e-6
