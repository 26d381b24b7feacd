"""The experiment that Gunasekar, Woodworth and Srebro propose in "Mirrorless Mirror Descent".

How far do natural gradient and mirror descent end from the flow of the population, as the step
and the batch vary? The problem is least squares with positive weights, under the entropy. Each
sample is a standard normal row a with the label ⟨a, truth⟩ + noise.
"""

import numpy as np

import geomirror as gm

truth = np.array([1.0, 0.5, 0.1])


def sample(rng):
    row = rng.normal(size=3)
    return row, row @ truth + 0.1 * rng.normal()


def grad(w, z):
    row, label = z
    return (row @ w - label) * row


comparison = gm.compare_stochastic(
    grad,
    [0.3, 0.3, 0.3],
    gm.Entropy(gm.Orthant()),
    sample=sample,
    population=lambda w: w - truth,
    steps=[0.25, 0.125, 0.0625],
    batches=[2, 16],
    repeats=300,
    methods=[gm.NaturalGradient, gm.MirrorDescent],
)
print(comparison)
comparison.plot().figure.savefig("stochastic_comparison.png", dpi=150)
