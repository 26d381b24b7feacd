"""Two metrics that differ by a scalar factor. Only one has a potential."""

import numpy as np

import geomirror as gm


def paraboloid(w):
    return np.eye(len(w)) + np.outer(w, w)


def rescaled(w):
    return np.exp(w @ w / 2) * paraboloid(w)


for tensor in (paraboloid, rescaled):
    print(f"{tensor.__name__}: {gm.check_hessian(tensor, dim=3)}\n")
