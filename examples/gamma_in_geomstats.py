"""Fit a Gamma distribution by mirrorless mirror descent in geomstats' Fisher–Rao geometry.

The data are the nucleus areas of Wolberg, Street and Mangasarian's breast-cancer set. geomstats'
chart is (shape, mean), in which the metric has no mirror. It needs the `geomstats` extra.
"""

import autograd.numpy as np
from autograd.scipy.special import gammaln
from geomstats.information_geometry.gamma import GammaDistributions
from scipy import stats
from sklearn.datasets import load_breast_cancer

import geomirror as gm

data = load_breast_cancer()
areas = data.data[:, list(data.feature_names).index("mean area")]


def loss(w):
    shape, rate = w[0], w[0] / w[1]
    return gammaln(shape) - np.mean(shape * np.log(rate * areas) - rate * areas)


metric = gm.from_geomstats(GammaDistributions())
print(gm.check_hessian(metric), end="\n\n")

result = gm.minimize(loss, [1.0, 100.0], metric, gm.Mirrorless(), tol=1e-9)
shape, _, scale = stats.gamma.fit(areas, floc=0)
print(f"mirrorless, {result.nit} steps: shape {result.x[0]:.7f}, mean {result.x[1]:.5f}")
print(f"scipy.stats:          shape {shape:.7f}, mean {shape * scale:.5f}")
assert result.success and np.allclose(result.x, [shape, shape * scale], rtol=1e-7)
