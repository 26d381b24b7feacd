"""The rates of the methods without momentum."""

import math

import numpy as np

from geomirror.analysis.hypotheses import SLACK, Hypotheses
from geomirror.analysis.theorems.base import Claim, Log, Theorem, distances
from geomirror.arrays import EPS, Array
from geomirror.domains import REALS
from geomirror.errors import ArgumentError
from geomirror.methods.base import Method, step_at
from geomirror.methods.dual_averaging import DualAveraging
from geomirror.metrics.geometry import Geometry


def _sublinear_rate(method: Method, log: Log, hypotheses: Hypotheses) -> Claim:
    """f − f* ≤ D(x*, x₀)/(ηk), for a convex f and steps that keep below their model.

    The steps are checked one by one, so f need only be smooth relative to ψ, by any constant.
    """
    eta, psi = step_at(method.step, 0), log.geometry.dual("certify")
    lazy, last = isinstance(method, DualAveraging), len(log.queries) - 1
    dual, rows = psi.link(log.iterates[0]), []
    for k, (x, _, gradient) in enumerate(log.queries):
        rows.append(distances(psi, (log.minimum.x, log.iterates[min(k + 1, last)]), x, dual))
        if k < last:
            dual = dual - eta * psi.space.level(x, gradient)
            dual = dual if lazy else psi.inverse(dual, x)[1]
    to_minimizer, to_next = np.transpose(rows)
    hypotheses.assume_known(psi, psi, dual.size)
    hypotheses.require_finite(to_minimizer[0])
    known = hypotheses.constants
    product = known.get("smoothness", 0.0) * known.get("mirror_smoothness", 0.0)
    if 0 < product < math.inf:
        hypotheses.require(
            eta * product <= SLACK,
            f"step is {eta:g}, above 1 / (smoothness * mirror_smoothness) = {1 / product:.6g}",
        )
    hypotheses.require_descent(log.queries, log.iterates, log.values, to_next / eta, log.minimum)
    bound = np.append(math.inf, to_minimizer[0] / (eta * log.k[1:]))
    theorem = f"the O(1/k) rate of {'dual averaging' if lazy else 'mirror descent'}"
    return Claim(theorem, bound, eta * log.k * log.gaps + to_minimizer)


def _linear_rate(method: Method, log: Log, hypotheses: Hypotheses) -> Claim:
    geometry, eta = log.geometry, step_at(method.step, 0)
    if not all(hypotheses.constants.get(name) for name in LINEAR.constants):
        raise ArgumentError(
            "Theorem 2 needs four positive constants: smoothness and strong_convexity of the "
            "objective, and metric_lower and metric_upper, which bound the eigenvalues of H. "
            "Without the last three, MirrorDescent is held to its O(1/k) rate."
        )
    smooth, strong, alpha, beta = (hypotheses.constants[name] for name in LINEAR.constants)
    limit = alpha**2 / (smooth * beta)
    hypotheses.require(
        geometry.space.domain == REALS, f"the domain is {geometry.space}, not all of R^d"
    )
    hypotheses.require(
        eta <= limit * SLACK,
        f"step is {eta:g}, above metric_lower^2 / (smoothness * metric_upper) = {limit:.6g}",
    )
    _metric_bounds(geometry, alpha, beta, log.iterates, hypotheses)
    # A shorter step is the theorem's own for a larger, and so still valid, smoothness.
    decay = strong * min(eta, limit) / beta
    bound = log.gaps[0] * np.exp(-decay * log.k)
    return Claim("Theorem 2 of Gunasekar, Woodworth and Srebro", bound)


def _metric_bounds(
    geometry: Geometry, alpha: float, beta: float, points: list[Array], hypotheses: Hypotheses
) -> None:
    """Check αI ⪯ H ⪯ βI. A run can refute that, but only the catalogue can prove it."""
    size = points[0].size
    known = geometry.moduli()
    if known and known[0] == 2 and alpha <= known[1] * SLACK and known[2] <= beta * SLACK:
        return
    if size > 500:
        hypotheses.unchecked.append("the eigenvalues of H, in over 500 dimensions")
        return
    places = points[:: 1 + len(points) // 50]
    values = np.array([np.linalg.eigvalsh(geometry.dense(w)) for w in places])
    least = (values[:, 0] + size * EPS * values[:, -1]).min()  # known only to within the largest
    if alpha <= least * SLACK and values.max() <= beta * SLACK:
        hypotheses.unchecked.append(
            "that metric_lower and metric_upper bound the eigenvalues of H everywhere; they were "
            "seen to only along the run"
        )
    else:
        hypotheses.broken.append(
            f"H has eigenvalues from {values.min():.6g} to {values.max():.6g} along the run, "
            f"beyond metric_lower = {alpha:g} and metric_upper = {beta:g}"
        )


SUBLINEAR = Theorem(("smoothness", "mirror_smoothness"), _sublinear_rate)
LINEAR = Theorem(("smoothness", "strong_convexity", "metric_lower", "metric_upper"), _linear_rate)
