"""Which is nearer the flow, natural gradient or mirror descent? It depends on the objective."""

import autograd.numpy as np

import geomirror as gm

print("A linear cost on the simplex: mirror descent is exact.\n")
cost = np.array([1.0, 0.2, 2.0])
linear = gm.compare(lambda x: cost @ x, [0.3, 0.1, 0.6], gm.Entropy(gm.Simplex()), horizon=4)
print(linear)
linear.plot().figure.savefig("comparison.png")

print("\nA Poisson likelihood on the orthant: G and O cancel, and natural gradient wins.\n")
counts = np.array([2.0, 3.0])
print(gm.compare(lambda x: np.sum(x - counts * np.log(x)), [0.5, 1.0], gm.Entropy(gm.Orthant())))
