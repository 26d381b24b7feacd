"""The papers' theorems, as checks on a run."""

import math
from typing import NamedTuple

import numpy as np

from geomirror.analysis.certificate import Certificate
from geomirror.analysis.hypotheses import ACCELERATION, LINEAR_RATE, SLACK, Hypotheses
from geomirror.analysis.minimum import Minimum
from geomirror.analysis.readings import Reading
from geomirror.arrays import EPS, Array, Function, count
from geomirror.calculus.objective import Jac
from geomirror.domains import REALS
from geomirror.errors import ArgumentError, MetricError, StepError
from geomirror.methods.accelerated import AcceleratedMirrorDescent
from geomirror.methods.adaptive_averaging import AdaptiveAveraging
from geomirror.methods.base import Method, as_method
from geomirror.methods.coupling import Coupled
from geomirror.methods.mirror_descent import MirrorDescent
from geomirror.methods.mirrorless import Mirrorless
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric
from geomirror.metrics.geometry import Geometry
from geomirror.points import Point
from geomirror.solve.loop import Loop
from geomirror.solve.posing import pose


class Claim(NamedTuple):
    """What a theorem says of a run."""

    theorem: str
    bound: Array
    lyapunov: Array | None = None
    energy: Array | None = None


def certify(
    fun: Function,
    x0: Point,
    metric: Metric,
    method: Method,
    *,
    minimizer: Point,
    jac: Jac = None,
    maxiter: int = 1000,
    **constants: float | None,
) -> Certificate:
    """Take `maxiter` steps, and compare them with the method's theorem.

    Parameters
    ----------
    method
        `Mirrorless`, `MirrorDescent`, `AcceleratedMirrorDescent` or `AdaptiveAveraging`, with a
        fixed step.
    minimizer
        x*, which may be on the edge. The certificate fails if a search finds a lower point.
    **constants
        For the first two methods, all of `smoothness` (γ), `strong_convexity` (λ),
        `metric_lower` (α) and `metric_upper` (β). For the others, which need them only to check
        hypotheses, `smoothness` (L_f), `mirror_smoothness` (L_ψ*), `regularizer_convexity` (ℓ_R)
        and `regularizer_smoothness` (L_R). The catalogue supplies the last three, in ℓ₁ for the
        entropies, ℓₚ for `PNorm` and otherwise ℓ₂; give `smoothness` in the same norm.

    Examples
    --------
    >>> import geomirror as gm
    >>> method = gm.AcceleratedMirrorDescent(0.5)
    >>> gm.certify(lambda w: w @ w / 2, [1, 2], gm.Euclidean(), method, minimizer=[0, 0]).holds
    True
    """
    method = as_method(method)
    accelerated = isinstance(method, AcceleratedMirrorDescent | AdaptiveAveraging)
    if not (accelerated or isinstance(method, Mirrorless | MirrorDescent)):
        raise ArgumentError(
            f"there is no theorem here for {type(method).__name__}; certify takes Mirrorless, "
            "MirrorDescent, AcceleratedMirrorDescent and AdaptiveAveraging."
        )
    if not isinstance(method.step, float):
        raise ArgumentError("the theorems are about a fixed step; give the method a number.")
    hypotheses = Hypotheses(ACCELERATION if accelerated else LINEAR_RATE, constants)
    with np.errstate(all="ignore"):
        objective, geometry, start = pose(fun, x0, metric, jac)
        geometry.space.require_flat("certify")
        best = geometry.space.admit(minimizer, "minimizer")
        loop = Loop(Task(geometry, start, objective), method, 0.0, keep_path=False)
        minimum = Minimum(objective, geometry, best, start)
        log = Log(loop, minimum, count(maxiter, "maxiter", at_least=1))
        if isinstance(method, AcceleratedMirrorDescent | AdaptiveAveraging):
            claim = _acceleration(method, method.step, log, hypotheses)
        else:
            claim = _linear_rate(geometry, method.step, log, hypotheses)
        hypotheses.observe(log.queries, minimum)
        holds, faults = minimum.judge(log.iterates, log.gaps, claim.bound)
    hypotheses.broken += [*faults, *log.failure]
    if not holds:
        hypotheses.explain_failure()
    return Certificate(
        **claim._asdict(),
        t=np.arange(len(log.gaps), dtype=float),
        minimum=minimum.value,
        gaps=log.gaps,
        holds=holds and not log.failure,
        violations=tuple(hypotheses.broken),
        unchecked=tuple(hypotheses.unchecked),
    )


class Log:
    """A run, with what the theorems need to know of each step."""

    def __init__(self, loop: Loop, minimum: Minimum, steps: int) -> None:
        self.run = run = loop.run
        self.queries: list[Reading] = []
        self.iterates: list[Array] = []
        self.failure: list[str] = []
        # For an accelerated run: D(x*, z̃) and D(x̃, z̃).
        coupling = []
        for k in range(steps + 1):
            try:
                if k:
                    loop.step()
            except (StepError, MetricError) as error:
                self.failure.append(f"the run ended after {k - 1} steps: {str(error).rstrip('.')}")
                break
            self.queries.append(Reading(run.x, minimum.objective.value(run.x), loop.gradient))
            self.iterates.append(run.iterate)
            if isinstance(run, Coupled):
                iterate, z, link = run.pair
                coupling.append([run.geometry.bregman(x, z, link) for x in (minimum.x, iterate)])
        self.values = np.array(loop.history)
        self.gaps = self.values - minimum.value
        self.coupling = np.array(coupling).T


def _linear_rate(geometry: Geometry, eta: float, log: Log, hypotheses: Hypotheses) -> Claim:
    if not all(hypotheses.constants.get(name) for name in LINEAR_RATE):
        raise ArgumentError(
            "Theorem 2 needs four positive constants: smoothness and strong_convexity of the "
            "objective, and metric_lower and metric_upper, which bound the eigenvalues of H."
        )
    smooth, strong, alpha, beta = (hypotheses.constants[name] for name in LINEAR_RATE)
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
    bound = log.gaps[0] * np.exp(-decay * np.arange(len(log.gaps)))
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


def _acceleration(
    method: AcceleratedMirrorDescent | AdaptiveAveraging, s: float, log: Log, hypotheses: Hypotheses
) -> Claim:
    run, k = log.run, np.arange(len(log.gaps))
    assert isinstance(run, Coupled)
    to_minimizer, kinetic = log.coupling
    if isinstance(method, AcceleratedMirrorDescent):
        r, factor, written = method.r, 1.0, ""
        hypotheses.require(r >= 3, f"r is {r:g}, below 3")
        hypotheses.require(method.restart is None, "the theorem allows no restarts")
        theorem = "Theorem 3 of Krichene, Bayen and Bartlett (2015)"
        lyapunov = k**2 * s / r * log.gaps + r * to_minimizer
        constant, rate = r**2 * to_minimizer[0] / s + log.gaps[0], s * k**2 / r**2
    else:
        factor, written = method.beta * (method.beta_max or math.nan), "beta * beta_max * "
        hypotheses.require(method.beta >= 3, f"beta is {method.beta:g}, below 3")
        theorem = "the rate of adaptive averaging of Krichene, Bayen and Bartlett (2016)"
        lyapunov = s * k**2 * log.gaps + to_minimizer
        constant, rate = lyapunov[:2][-1] / s, s * k**2
    hypotheses.require(math.isfinite(constant), "the divergence of minimizer from x0 is infinite")
    hypotheses.assume_known(run.geometry, run.regularizer, run.x.size)
    _step_limits(hypotheses, run, s, factor, written)
    energy = log.values + np.where(rate > 0, kinetic / rate, 0.0)
    return Claim(theorem, np.append(math.inf, constant / k[1:] ** 2), lyapunov, energy)


def _step_limits(
    hypotheses: Hypotheses, run: Coupled, s: float, factor: float, written: str
) -> None:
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
