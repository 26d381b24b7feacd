"""The papers' theorems, as checks on a run."""

import numpy as np

from geomirror.analysis.certificate import Certificate
from geomirror.analysis.hypotheses import Hypotheses
from geomirror.analysis.minimum import Minimum
from geomirror.analysis.theorems import accelerated, descent, euclidean
from geomirror.analysis.theorems.base import Log, Theorem
from geomirror.arrays import Function, count
from geomirror.calculus.objective import Jac
from geomirror.errors import ArgumentError
from geomirror.methods.accelerated import AcceleratedMirrorDescent
from geomirror.methods.adaptive_averaging import AdaptiveAveraging
from geomirror.methods.base import Method, as_method
from geomirror.methods.cubic_newton import AcceleratedCubicNewton
from geomirror.methods.dual_averaging import DualAveraging
from geomirror.methods.mirror_descent import MirrorDescent
from geomirror.methods.mirrorless import Mirrorless
from geomirror.methods.nesterov import Nesterov
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric
from geomirror.points import Point
from geomirror.solve.loop import Loop
from geomirror.solve.posing import pose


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
        `MirrorDescent` or `DualAveraging` (a rate of 1/k), `Mirrorless` (linear),
        `AcceleratedMirrorDescent`, `AdaptiveAveraging` or `Nesterov` (1/k²), with a fixed step;
        or `AcceleratedCubicNewton` (1/k³).
    minimizer
        x*, which may be on the edge. The certificate fails if a search finds a lower point.
    **constants
        Most only serve to check hypotheses: `smoothness` (L_f), `mirror_smoothness` (L_ψ*),
        `regularizer_convexity` (ℓ_R) and `regularizer_smoothness` (L_R). The catalogue supplies
        the last three, in ℓ₁ for the entropies, ℓₚ for `PNorm` and otherwise ℓ₂; give the others
        in the same norm.

        `strong_convexity` asks for a linear rate. `Mirrorless` and `MirrorDescent` then need
        `smoothness` too, and `metric_lower` and `metric_upper`, which bound H. `Nesterov` and
        `AcceleratedMirrorDescent` need a period as their `restart`, and outside the catalogue
        `metric_upper` and `mirror_smoothness`.

    Examples
    --------
    >>> import geomirror as gm
    >>> method = gm.AcceleratedMirrorDescent(0.5)
    >>> gm.certify(lambda w: w @ w / 2, [1, 2], gm.Euclidean(), method, minimizer=[0, 0]).holds
    True
    """
    method = as_method(method)
    constants = {name: value for name, value in constants.items() if value is not None}
    theorem = _theorem(method, set(constants))
    hypotheses = Hypotheses(theorem.constants, constants)
    with np.errstate(all="ignore"):
        objective, geometry, start = pose(fun, x0, metric, jac)
        geometry.space.require_flat("certify")
        best = geometry.space.admit(minimizer, "minimizer")
        loop = Loop(Task(geometry, start, objective), method, 0.0, keep_path=False)
        minimum = Minimum(objective, geometry, best, start)
        log = Log(loop, theorem, minimum, count(maxiter, "maxiter", at_least=1))
        claim = theorem.claim(method, log, hypotheses)
        hypotheses.observe(log.queries, minimum)
        holds, faults = minimum.judge(log.iterates, log.gaps, claim.bound)
    hypotheses.broken += [*faults, *log.failure]
    if not holds:
        hypotheses.explain_failure()
    return Certificate(
        **claim._asdict(),
        t=log.k,
        minimum=minimum.value,
        gaps=log.gaps,
        holds=holds and not log.failure,
        violations=tuple(hypotheses.broken),
        unchecked=tuple(hypotheses.unchecked),
    )


def _theorem(method: Method, given: set[str]) -> Theorem:
    """The theorem for a method, and for the constants that the user has given."""
    linear = "strong_convexity" in given
    match method:
        case AcceleratedCubicNewton():
            return euclidean.CUBIC
        case MirrorDescent() if not given & {"strong_convexity", "metric_lower", "metric_upper"}:
            theorem = descent.SUBLINEAR
        case MirrorDescent() | Mirrorless():
            theorem = descent.LINEAR
        case DualAveraging():
            theorem = descent.SUBLINEAR
        case AcceleratedMirrorDescent(restart=int()) if linear:
            theorem = accelerated.RESTARTED
        case Nesterov(restart=int()) if linear:
            theorem = euclidean.RESTARTED
        case AcceleratedMirrorDescent() | Nesterov() if linear:
            raise ArgumentError(
                "this theorem has no constant strong_convexity; for a linear rate, give the "
                "method a period as its restart."
            )
        case AcceleratedMirrorDescent():
            theorem = accelerated.ACCELERATED
        case AdaptiveAveraging():
            theorem = accelerated.ADAPTIVE
        case Nesterov():
            theorem = euclidean.NESTEROV
        case _:
            raise ArgumentError(
                f"there is no theorem here for {type(method).__name__}; certify takes Mirrorless, "
                "MirrorDescent, DualAveraging and the accelerated methods."
            )
    if not isinstance(method.step, float):
        raise ArgumentError("the theorems are about a fixed step; give the method a number.")
    return theorem
