"""The rates of the accelerated mirror methods."""

import math

import numpy as np

from geomirror.analysis.hypotheses import SLACK, Hypotheses
from geomirror.analysis.theorems import restarts
from geomirror.analysis.theorems.base import Claim, Log, Theorem
from geomirror.arrays import Array
from geomirror.errors import ArgumentError
from geomirror.methods.accelerated import AcceleratedMirrorDescent
from geomirror.methods.adaptive_averaging import AdaptiveAveraging
from geomirror.methods.base import step_at
from geomirror.methods.coupling import Coupled

CONSTANTS = ("smoothness", "mirror_smoothness", "regularizer_convexity", "regularizer_smoothness")


def _watch(run: Coupled, minimizer: Array) -> list[float]:
    """D(x*, z̃) and D(x̃, z̃)."""
    iterate, z, link = run.pair
    return [run.geometry.bregman(x, z, link) for x in (minimizer, iterate)]


def _accelerated(method: AcceleratedMirrorDescent, log: Log, hypotheses: Hypotheses) -> Claim:
    s, r, k, to_minimizer = step_at(method.step, 0), method.r, log.k, log.watched[0]
    hypotheses.require(r >= 3, f"r is {r:g}, below 3")
    hypotheses.require(method.restart is None, restarts.UNCOVERED)
    _check_settings(hypotheses, log, s)
    return Claim(
        "Theorem 3 of Krichene, Bayen and Bartlett (2015)",
        np.append(math.inf, (r**2 * to_minimizer[0] / s + log.gaps[0]) / k[1:] ** 2),
        k**2 * s / r * log.gaps + r * to_minimizer,
        _energy(log, s * k**2 / r**2),
    )


def _restarted(method: AcceleratedMirrorDescent, log: Log, hypotheses: Hypotheses) -> Claim:
    s, r, period = step_at(method.step, 0), method.r, method.restart
    assert isinstance(period, int)
    hypotheses.require(r >= 3, f"r is {r:g}, below 3")
    _check_settings(hypotheses, log, s)
    conditioning, known = restarts.conditioning(hypotheses), hypotheses.constants
    if "mirror_smoothness" not in known:
        raise ArgumentError(f"{restarts.THEOREM} needs mirror_smoothness for {log.geometry}.")
    constant = (r**2 + 1) * (conditioning / s + known["metric_upper"] * known["mirror_smoothness"])
    age, shrinkage = restarts.epochs(log.k, period, r, constant, hypotheses)
    bound = (r**2 + 1) * log.watched[0, 0] * shrinkage / (s * age**2)
    return Claim(restarts.THEOREM, np.append(math.inf, bound))


def _adaptive(method: AdaptiveAveraging, log: Log, hypotheses: Hypotheses) -> Claim:
    assert method.beta_max
    s, k = step_at(method.step, 0), log.k
    hypotheses.require(method.beta >= 3, f"beta is {method.beta:g}, below 3")
    _check_settings(hypotheses, log, s, method.beta * method.beta_max, "beta * beta_max * ")
    lyapunov = s * k**2 * log.gaps + log.watched[0]
    return Claim(
        "the rate of adaptive averaging of Krichene, Bayen and Bartlett (2016)",
        np.append(math.inf, lyapunov[:2][-1] / s / k[1:] ** 2),
        lyapunov,
        _energy(log, s * k**2),
    )


def _energy(log: Log, rate: Array) -> Array:
    return log.values + np.where(rate > 0, log.watched[1] / rate, 0.0)


def _check_settings(
    hypotheses: Hypotheses, log: Log, s: float, factor: float = 1.0, written: str = ""
) -> None:
    run = log.run
    assert isinstance(run, Coupled)
    hypotheses.require_finite(log.watched[0, 0])
    hypotheses.assume_known(run.geometry, run.regularizer, run.x.size)
    if known := hypotheses.lookup("the least gamma", "regularizer_smoothness", "mirror_smoothness"):
        upper, mirror = known
        hypotheses.require(
            mirror < math.inf, f"the inverse link of {run.geometry} is not Lipschitz"
        )
        hypotheses.require(
            upper < math.inf,
            f"the regularizer {run.regularizer} is not smooth, as SmoothedEntropy or Euclidean is",
        )
        least = factor * upper * mirror
        hypotheses.require(
            least <= run.gamma * SLACK or least == math.inf,
            f"gamma is {run.gamma:g}, below {written}regularizer_smoothness * mirror_smoothness "
            f"= {least:.6g}",
        )
    if known := hypotheses.lookup("the longest step", "regularizer_convexity", "smoothness"):
        lower, smooth = known
        limit = lower / (2 * smooth * run.gamma) if smooth else math.inf
        hypotheses.require(
            s <= limit * SLACK,
            f"step is {s:g}, above regularizer_convexity / (2 * smoothness * gamma) = {limit:.6g}",
        )


ACCELERATED = Theorem(CONSTANTS, _accelerated, _watch)
RESTARTED = Theorem(CONSTANTS + restarts.CONSTANTS, _restarted, _watch)
ADAPTIVE = Theorem(CONSTANTS, _adaptive, _watch)
