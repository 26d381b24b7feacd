"""Natural gradient with a damping that adapts."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geomirror.arrays import TINY, Array, all_finite, dot, largest, two_norm
from geomirror.domains.space import LinearMap
from geomirror.errors import SingularMetricError, Status, StepError
from geomirror.linalg.forms import Form
from geomirror.methods.backtracking import NoProgressError, not_finite
from geomirror.methods.base import Method, Run
from geomirror.methods.probe import Probe
from geomirror.methods.task import Task

TRIALS = 200
# The least damping of a singular H, relative to its diagonal.
FLOOR = 1e-12
# A step goes this share of the way to an edge, where H may be infinite.
TOWARD_EDGE = 0.99
# Nearer than this it stays put, so that such an H does not overflow.
NEAREST = 1e-75
# How often a step is taken again with other coordinates held at an edge.
HOLDS = 8
# A run is settled once a step is no longer than this share of the point, in the norm of D.
SETTLED = 1e-7


@dataclass(frozen=True)
class TrustRegion(Method):
    """Steps s with (cH + λD²)s = −∇F and ‖Ds‖ ≤ Δ, where D² is the largest diagonal of H so far.

    The radius Δ grows or shrinks as the model ⟨∇F, s⟩ + ½c·sᵀHs predicts the gain well or badly,
    and the multiple c is learnt. H may be singular. Under `PullbackMetric(residuals)` this is the
    method of Levenberg and Marquardt, in the form of Moré, "The Levenberg–Marquardt Algorithm:
    Implementation and Theory".
    """

    step: None = field(default=None, init=False, repr=False)

    def __start__(self, task: Task) -> Run:
        return Trusting(task)


class Trusting(Run):
    """A run of `TrustRegion`."""

    def __init__(self, task: Task) -> None:
        task.primal(singular=True)
        self.task = task
        self.objective = task.values("TrustRegion", "Use Damped, with a fixed step")
        self.probe = Probe(self.objective)
        self.x = self.iterate = task.x0
        self.weights = np.zeros(task.x0.size)  # D²
        self.radius = self.multiple = self.damping = 0.0
        self.settled = True

    def is_settled(self) -> bool:
        return self.settled

    def update(self, gradient: Array) -> None:
        task, x = self.task, self.x
        form, g = task.geometry.form(x), task.space.level(x, gradient)
        self.weights = np.maximum(self.weights, form.diagonal())
        weights = np.where(self.weights > 0, self.weights, self.weights.max() or 1.0)
        if not self.multiple:
            self._calibrate(form, weights, gradient, g)
        value, obstacle = self.objective.value(x), None
        for _ in range(TRIALS):
            step = self._step(form, weights, g / self.multiple)
            y = self._inside(form, weights, g / self.multiple, step)
            length, move = _norm(step, weights), y - x
            if not (length and move.any()):
                break
            slope, image = dot(g, move), form.apply(move)
            predicted = -slope - self.multiple * dot(move, image) / 2
            bend = self.probe.curvature(x, value, gradient, y, slope) if predicted > 0 else -slope
            ratio = (-slope - bend) / predicted if predicted > 0 else 0.0
            if ratio > 1e-4 and math.isinf(self.objective.trial(y, with_gradient=True)):
                bend, ratio = math.inf, -math.inf
            obstacle = not_finite(x, "is not finite") if math.isinf(bend) else None
            interior = self.damping <= FLOOR
            if ratio < 0.25:
                self.radius = length * (min(max(-slope / bend / 2, 0.1), 0.5) if bend > 0 else 0.5)
            elif ratio > 0.75 or interior:
                self.radius = 2 * length
            if ratio > 1e-4:
                change = task.space.change(x, gradient, y, self.objective.gradient(y))
                self._learn(move, image, task.space.level(y, change), weights, interior)
                size = max(_norm(y, weights), _norm(y - task.x0, weights))
                self.settled = length <= SETTLED * size
                self.x = self.iterate = y
                return
        raise obstacle or NoProgressError("no step, however short, lowers the objective.")

    def _calibrate(self, form: Form, weights: Array, gradient: Array, g: Array) -> None:
        """The first radius, and the multiple from the curvature along the steepest descent."""
        x, space = self.x, self.task.space
        descent = -space.restricted_diagonal(1 / weights, x, g)
        steepness = _norm(descent, weights)
        self.radius = _norm(x, weights) or steepness / (largest(descent) or 1.0) or 1.0
        self.multiple = steepness / self.radius or 1.0
        move = min(1e-4 / self.multiple, space.reach(x, descent) / 2) * descent
        y, stiffness = space.retract(x, move), dot(move, form.apply(move))
        if stiffness > 0 and math.isfinite(self.objective.trial(y, with_gradient=True)):
            curvature = dot(space.change(x, gradient, y, self.objective.gradient(y)), move)
            self.multiple = abs(curvature) / stiffness or self.multiple
        # A coordinate at 0 says nothing of its size, so there the model's own step sets it.
        self.radius = max(self.radius, _norm(descent * (x == 0), weights) / self.multiple)

    def _learn(
        self, move: Array, image: Array, change: Array, weights: Array, interior: bool
    ) -> None:
        """Correct the multiple by a full step, or one whose change in gradient H explains."""
        fit, squared = dot(change / weights, image), dot(image / weights, image)
        curvature, stiffness = dot(change, move), dot(image, move)
        explained = fit > math.sqrt(0.9 * squared) * math.sqrt(dot(change / weights, change))
        if (interior or explained) and curvature > 0 < stiffness:
            self.multiple = min(max(curvature / stiffness, self.multiple / 4), 4 * self.multiple)
        elif interior and not change.any():  # F is linear here, so the radius must set the pace
            self.multiple = max(self.multiple / 4, TINY)

    def _step(self, form: Form, weights: Array, g: Array) -> Array:
        """The model's minimizer in the region, by Newton's method on 1/‖Ds‖ as a function of λ."""
        low, high = 0.0, _norm(g / weights, weights) / self.radius
        damping = min(self.damping, high)
        for _ in range(30):
            if not math.isfinite(damping):
                raise StepError(
                    "the step overflows. The objective may be unbounded below.", Status.NOT_FINITE
                )
            inverse, damping = _regular(form, weights, damping)
            step = -inverse(g)
            length = _norm(step, weights)
            if length <= 1.1 * self.radius and (length >= 0.9 * self.radius or damping <= FLOOR):
                break
            low, high = (damping, high) if length > self.radius else (low, damping)
            pull = weights * step / length
            guess = damping + float(np.divide(length / self.radius - 1, dot(pull, inverse(pull))))
            if not low < guess < high:
                guess = math.sqrt(low * high)
            damping = guess
        self.damping = damping
        return step

    def _inside(self, form: Form, weights: Array, g: Array, step: Array) -> Array:
        """Where the step ends. Coordinates that it presses to an edge stop just short of that."""
        x, space = self.x, self.task.space
        if space.reach(x, step) > 1 or not all_finite(step):
            return self._short_of_edge(step)

        def again(held: Any, nearest: Array, stiffness: float) -> Array:
            springs = stiffness * weights * held
            inverse, _ = _regular(form, weights, self.damping, springs)
            return space.project(x + inverse(springs * (nearest - x) - g))

        # A spring ties each such coordinate to its edge while the others step again. One that
        # then stays inside is set free; at the end the springs are made rigid.
        nearest = space.project(x + step)
        held = (space.room(nearest) <= 0) & (g * step < 0)
        for _ in range(HOLDS):
            nearest = again(held, nearest, 1e8)
            held, before = space.room(nearest) <= 0, held
            if (held == before).all():
                break
        nearest = again(held, nearest, 1e20)
        move = TOWARD_EDGE * (nearest - x)
        return self._short_of_edge(np.where(np.abs(move) < NEAREST, 0.0, move))

    def _short_of_edge(self, move: Array) -> Array:
        """Where a move ends, with those coordinates held that rounding would put on the edge."""
        x, space = self.x, self.task.space
        y = space.retract(x, move)
        lands = (space.room(y) <= 0) & (space.room(x) > 0) & np.isfinite(y)
        return space.retract(x, move * ~lands) if lands.any() else y


def _regular(
    form: Form, weights: Array, damping: float, extra: Array | float = 0.0
) -> tuple[LinearMap, float]:
    """(H + λD²)⁻¹ and λ, which is `damping` unless that leaves the matrix singular."""
    while True:
        try:
            return form.inverse(damping * weights + extra), damping
        except SingularMetricError:
            if damping > 1:
                raise
            damping = max(100 * damping, FLOOR)


def _norm(v: Array, weights: Array) -> float:
    return two_norm(np.sqrt(weights) * v)
