"""Stochastic mirror descent with `Stepper`: the mixing proportions of ten known classes.

Gaussian class models are fitted to half of Alpaydin and Kaynak's handwritten digits. The other
half is thinned to uneven proportions, which are then estimated from a stream of its images,
without their labels, by maximum likelihood on the simplex.
"""

import numpy as np
from scipy.special import softmax
from sklearn.datasets import load_digits
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import geomirror as gm

rng = np.random.default_rng(0)
images, digits = load_digits(return_X_y=True)
model = LinearDiscriminantAnalysis(priors=np.full(10, 0.1)).fit(images[::2], digits[::2])
kept = rng.random(len(digits[1::2])) < (1 + digits[1::2]) / 10
likelihoods = softmax(model.decision_function(images[1::2][kept]), axis=1)

problem = gm.problems.LogOptimalPortfolio(likelihoods)  # the same objective: −mean log⟨row, x⟩
stepper = gm.Stepper(problem.metric, gm.MirrorDescent(lambda k: 1 / (k + 10)), problem.x0)
for _ in range(2000):
    batch = likelihoods[rng.integers(len(likelihoods), size=16)]
    stepper.update(-np.mean(batch.T / (batch @ stepper.x), axis=1))

exact = gm.minimize(problem.fun, problem.x0, problem.metric, jac=problem.jac).x
print("stochastic:", stepper.iterate.round(3))
print("full batch:", exact.round(3))
print("true:      ", (np.bincount(digits[1::2][kept]) / kept.sum()).round(3))
assert np.abs(stepper.iterate - exact).max() < 0.01
