"""Evaluations of a diagonal metric that it takes to check it, to recover it, and to use the result.

Usage: python benchmarks/recovery.py

H = diag(1/√(w² + 4α⁴)) in 12 dimensions. Mirror descent takes 200 fixed steps on a least-squares
problem with 5 rows. Its error is the distance from the same steps with the mirror 2α² sinh(z).
"""

import numpy as np

import geomirror as gm

from timing import header, table

DIM, STEPS, ETA = 12, 200, 0.02
A = np.random.default_rng(0).standard_normal((5, DIM))
B = A[:, :2] @ [1.0, -2.0]
FORMS = {"DiagonalMetric": gm.DiagonalMetric, "function": lambda h: lambda w: np.diag(h(w))}


def loss(w):
    return np.sum((A @ w - B) ** 2) / 2


def gradient(w):
    return A.T @ (A @ w - B)


def row(form, alpha):
    calls = []

    def diagonal(w):
        calls.append(None)
        return 1 / np.sqrt(w**2 + 4 * alpha**4)

    def spent():
        count = len(calls)
        calls.clear()
        return count

    metric, origin = FORMS[form](diagonal), np.zeros(DIM)
    verdict, checking = gm.check_hessian(metric, DIM).verdict, spent()
    recovered, recovering = gm.recover_potential(metric, origin), spent()
    method = gm.MirrorDescent(ETA)
    run = gm.minimize(loss, origin, recovered, method=method, jac=gradient, maxiter=STEPS, tol=0)
    z = origin
    for _ in range(run.nit):
        z = z - ETA * gradient(2 * alpha**2 * np.sinh(z))
    error = np.abs(run.x - 2 * alpha**2 * np.sinh(z)).max()
    table([form, alpha, verdict, checking, recovering, run.nit, spent() // run.nit, f"{error:.0e}"])


if __name__ == "__main__":
    header("metric", "α", "verdict", "check", "recover", "steps", "each step", "error")
    for form in FORMS:
        for alpha in (1, 0.1, 1e-3):
            row(form, alpha)
