"""Gradients that `minimize` takes with all its defaults, on three problems with a specialist.

Usage: python benchmarks/gradients.py

The error is the largest in a coordinate, over the largest coordinate of the answer. A peer from
SciPy gets the loosest tolerance at which it is as accurate as we are, or else its tightest.
"""

import autograd.numpy as anp
import numpy as np
from autograd.scipy.special import gammaln
from scipy import optimize, special

import geomirror as gm

from timing import header, table


def error(result, answer):
    return np.abs(result.x - answer).max() / np.abs(answer).max()


def matched(peer, ours, answer):
    """`peer(tol)` at the loosest tolerance that makes it as accurate as `ours`."""
    for tol in 10.0 ** -np.arange(1, 17):
        if error(result := peer(tol), answer) <= error(ours, answer):
            break
    return result


def row(problem, answer, ours, name, theirs):
    cells = [f"{each.njev} ({error(each, answer):.0e})" for each in (ours, theirs)]
    table([problem, ours.nit, cells[0], name, cells[1]])


def rosenbrock():
    fun, x0, jac = optimize.rosen, [-1.2, 1], optimize.rosen_der
    peer = lambda tol: optimize.minimize(fun, x0, jac=jac, method="L-BFGS-B", tol=tol)
    for metric in gm.Euclidean(), gm.Paraboloid():
        ours = gm.minimize(fun, x0, metric, jac=jac)
        row(f"Rosenbrock, `{metric}`", 1.0, ours, "L-BFGS-B", matched(peer, ours, 1.0))


def dirichlet():
    alpha = np.array([2000.0, 5000, 3000])
    psi = lambda a: anp.sum(gammaln(a)) - gammaln(anp.sum(a))
    means = special.digamma(alpha) - special.digamma(alpha.sum())
    metric = gm.HessianMetric(psi, domain=gm.Orthant())
    run = lambda method: gm.minimize(
        lambda a: psi(a) - anp.dot(a, means), [1, 1, 1], metric, method
    )
    row("a Dirichlet fit", alpha, run(None), "`MirrorDescent()`", run(gm.MirrorDescent()))


def simplex(seed):
    rng = np.random.default_rng(seed)
    A, b, x0 = 100 * rng.normal(size=(19, 38)), 100 * rng.normal(size=19), np.full(38, 1 / 38)
    fun, jac = lambda w: np.sum((A @ w - b) ** 2) / 2, lambda w: A.T @ (A @ w - b)
    # With a heavy row for the sum, it is a problem for non-negative least squares.
    answer = optimize.nnls(np.vstack([A, np.full(38, 1e8)]), np.append(b, 1e8))[0]
    ours = gm.minimize(fun, x0, gm.Entropy(gm.Simplex()), jac=jac)
    # SLSQP does far better on an objective of size 1.
    scaled = {"fun": lambda w: fun(w) / 1e4, "jac": lambda w: jac(w) / 1e4, "x0": x0}
    domain = {"bounds": [(0, 1)] * 38, "constraints": optimize.LinearConstraint(x0**0, 1, 1)}
    peer = lambda tol: optimize.minimize(**scaled, **domain, method="SLSQP", tol=tol)
    name = f"least squares on the simplex, seed {seed}"
    row(name, answer, ours, "SLSQP", matched(peer, ours, answer))


if __name__ == "__main__":
    header("problem", "our steps", "our gradients (error)", "peer", "its gradients (error)")
    rosenbrock()
    dirichlet()
    for seed in range(3):
        simplex(seed)
