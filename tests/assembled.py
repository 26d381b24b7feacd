"""Diagonal Hessian metrics in two dimensions, put together from entries in the usual ways."""

import autograd.numpy as anp
import numpy as np

ASSEMBLED = [
    lambda w: anp.array([[1 + w[0] ** 2, 0], [0, 1]]),
    lambda w: 2 * anp.array([[1 + w[0] ** 2, 0], [0, 1]]) / 3 + w[0] ** 2 * np.diag([1, 0]),
    lambda w: anp.array([[1, 0], [0, anp.cosh(w[1])]]) @ anp.array([[anp.exp(w[0]), 0], [0, 1]]),
    lambda w: [[1 + w[0] ** 2, 0], [0, 1.5]],
    lambda w: anp.diag([1 + w[0] ** 2, 1]),
    lambda w: anp.diag(anp.array([1 + w[0] ** 2, 1])),
    lambda w: anp.stack([anp.array([1 + w[0] ** 2, 0]), anp.array([0, 1])]),
    lambda w: anp.diag(anp.stack([1 + w[0] ** 2, 1.0])),
    lambda w: anp.diag(anp.concatenate([1 + w[:1] ** 2, [1]])),
    lambda w: anp.vstack([anp.hstack([1 + w[0] ** 2, 0]), [0, 1]]),
    lambda w: anp.diag(anp.exp(anp.array([w[0], -w[1]]))),
    lambda w: anp.diag(anp.exp(anp.array([w[0], 0]))),
    lambda w: anp.diag(anp.cosh(anp.append(w[:1], 1))),
    lambda w: anp.linalg.inv(anp.array([[1 + w[0] ** 2, 0], [0, 1]])),
]
