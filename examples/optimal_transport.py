"""Entropic optimal transport between two histograms, checked against Sinkhorn's iteration.

The plan is a matrix of weights whose rows and columns sum to the two histograms. Under
`Entropy` each mirror step rescales the plan to those sums, so any other smooth cost of the plan
could take the place of this one.
"""

import autograd.numpy as np
from scipy import sparse

import geomirror as gm

n, blur = 40, 0.01
places = np.linspace(0, 1, n)
cost = (places[:, None] - places) ** 2
source, target = np.exp(-50 * (places - 0.3) ** 2), 1.1 + np.cos(9 * places)
source, target = source / source.sum(), target / target.sum()

each, total = sparse.eye(n), np.ones((1, n))
sums = sparse.vstack([sparse.kron(each, total), sparse.kron(total, each)])
plans = gm.Affine(sums, np.append(source, target), within=gm.Orthant())


def loss(plan):
    return np.sum(plan * (cost + blur * np.log(plan)))


result = gm.minimize(loss, np.outer(source, target), gm.Entropy(plans))

kernel, v = np.exp(-cost / blur), np.ones(n)
for _ in range(1000):
    u = source / (kernel @ v)
    v = target / (kernel.T @ u)

distance = np.abs(result.x - u[:, None] * kernel * v).max()
print(f"cost {np.sum(cost * result.x):.5f} in {result.nit} steps, {distance:.1e} from Sinkhorn's")
assert result.success and distance < 1e-6
