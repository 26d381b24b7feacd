"""The rates of Nesterov's methods."""

import math

import numpy as np

from geomirror.analysis.hypotheses import SLACK, Hypotheses
from geomirror.analysis.theorems import restarts
from geomirror.analysis.theorems.base import Claim, Log, Theorem
from geomirror.arrays import Array, dot
from geomirror.methods.base import step_at
from geomirror.methods.cubic_newton import AcceleratedCubicNewton, Cubic
from geomirror.methods.nesterov import Extrapolating, Nesterov


def _watch_nesterov(run: Extrapolating, minimizer: Array) -> list[float]:
    """½‖z − x*‖², for the point z that the query averages with the iterate."""
    offset = run.iterate - minimizer + (1 + run.clock / run.method.r) * (run.x - run.iterate)
    return [dot(offset, offset) / 2]


def _nesterov(method: Nesterov, log: Log, hypotheses: Hypotheses) -> Claim:
    s, r, to_minimizer = _check_settings(method, log, hypotheses), method.r, log.watched[0]
    hypotheses.require(method.restart is None, restarts.UNCOVERED)
    rate = np.append(0.0, s * ((log.k[1:] + r - 1) / r) ** 2)
    return Claim(
        "the O(1/k²) rate of Nesterov's method",
        np.append(math.inf, to_minimizer[0] / rate[1:]),
        rate * log.gaps + to_minimizer,
    )


def _restarted(method: Nesterov, log: Log, hypotheses: Hypotheses) -> Claim:
    s, r, period = _check_settings(method, log, hypotheses), method.r, method.restart
    assert isinstance(period, int)
    hypotheses.constants["metric_upper"] = 1.0
    constant = r**2 * restarts.conditioning(hypotheses) / s
    age, shrinkage = restarts.epochs(log.k, period, r, constant, hypotheses)
    bound = r**2 * log.watched[0, 0] * shrinkage / (s * (age + r - 1) ** 2)
    return Claim(restarts.THEOREM, np.append(math.inf, bound))


def _check_settings(method: Nesterov, log: Log, hypotheses: Hypotheses) -> float:
    """Returns the step."""
    s, smooth = step_at(method.step, 0), hypotheses.constants.get("smoothness")
    hypotheses.require(method.r >= 2, f"r is {method.r:g}, below 2")
    if smooth:
        hypotheses.require(
            s * smooth <= SLACK, f"step is {s:g}, above 1 / smoothness = {1 / smooth:.6g}"
        )
    moves = (y - query.x for query, y in zip(log.queries, log.iterates[1:], strict=False))
    allowances = np.array([dot(move, move) / (2 * s) for move in moves])
    hypotheses.require_descent(log.queries, log.iterates, log.values, allowances, log.minimum)
    return s


def _watch_cubic(run: Cubic, minimizer: Array) -> list[float]:
    """D(x*, v), for the potential 2L‖· − x₀‖³."""
    best, lead = minimizer - run.x0, run.lead - run.x0
    far, near = np.linalg.norm(best), np.linalg.norm(lead)
    return [2 * run.lipschitz * float(far**3 - near**3 - 3 * near * dot(lead, best - lead))]


def _cubic(method: AcceleratedCubicNewton, log: Log, hypotheses: Hypotheses) -> Claim:
    k, to_minimizer = log.k, log.watched[0]
    hypotheses.constants["lipschitz"] = method.lipschitz
    hypotheses.require(
        method.beta_max == 3, f"beta_max is {method.beta_max:g}; the rate is proved only for 3"
    )
    rate = k * (k + 1) * (k + 2) / 6
    return Claim(
        "the O(1/k³) rate of Nesterov's accelerated cubic Newton method",
        np.append(math.inf, 7 / 6 * to_minimizer[0] / rate[1:]),  # 14L‖x₀ − x*‖³/(6·rate)
        rate * log.gaps + to_minimizer,
    )


NESTEROV = Theorem(("smoothness",), _nesterov, _watch_nesterov)
RESTARTED = Theorem(("smoothness", "strong_convexity"), _restarted, _watch_nesterov)
CUBIC = Theorem((), _cubic, _watch_cubic)
