"""What values and gradients near a point say of how far it is from a minimum."""

import math
from typing import NamedTuple

import numpy as np

from geomirror.arrays import EPS, Array, dot, largest, precision
from geomirror.errors import GeomirrorError, StepError, is_too_far
from geomirror.methods.task import Task

# How far away "nearby" is, as a share of a size.
NEAR = 0.03
# The size of a close view is the distance travelled, but at least this share of the point.
LEAST_TRAVEL = 1e-5
# A coordinate is doubted if its slope exceeds this share of the change in it nearby.
DOUBTED = 0.1
# A gain counts if it exceeds this share of the change in value nearby.
MATERIAL = 1e-3
# A search for one spans at most this many powers of ten.
DECADES = 40


class View(NamedTuple):
    """The objective at a generic point, a few per cent of `size` away from `center`."""

    center: Array
    size: Array
    value: float
    force: Array
    residual: float


class Surroundings:
    """Each new view costs one gradient."""

    def __init__(self, task: Task) -> None:
        assert task.objective is not None
        self.task = task
        self.objective = task.objective
        self.single = False  # whether gradients are float32; those near a minimum have too few bits
        self._views: dict[float, View] = {}

    def wide(self, x: Array) -> View:
        """The view on the scale of the point itself, which rounding is relative to."""
        return self._view(x, 1.0)

    def close(self, x: Array) -> View:
        """The view on the scale of the distance travelled, which no move of the origin changes."""
        return self._view(x, LEAST_TRAVEL)

    def speed(self, x: Array, gradient: Array) -> float:
        """The gradient's length in the metric, which no unit of a variable changes."""
        return math.sqrt(max(-self._descent(x, gradient)[1], 0.0))

    def turns(self, x: Array, gradient: Array, share: float) -> bool:
        """Whether the slope along the flow is within this share of its change nearby.

        Where the edge is in the way, it is for the domain's residual to judge.
        """
        velocity, slope = self._descent(x, gradient)
        if not slope < 0:
            return True
        length = self.task.geometry.length(x, self._size(x, 1.0)) / math.sqrt(-slope)
        if not (x.any() or self.task.x0.any()):
            length = 1 / largest(velocity)
        if not length < self.task.space.reach(x, velocity):
            return True
        # Where H is nearly singular, a few per cent in the metric can be past a valley's bend.
        for distance in (NEAR, NEAR**4):
            y = self._usable(x, distance * length * velocity)
            if y is None:
                return True
            change = self.task.space.change(x, gradient, y, self.objective.gradient(y))
            if -slope <= share * dot(change, velocity):
                return True
        return False

    def hides_a_gain(self, x: Array, gradient: Array, value: float, view: View) -> bool:
        """Whether a much lower value is found by moving the coordinates whose slopes persist.

        A residual mixes the units of all coordinates, and a metric need not know them. So the
        slope of one in large units can be far the smallest, and far from turning.
        """
        task, space, force = self.task, self.task.space, self.task.force(x, gradient)
        persistence = np.nan_to_num(np.abs(force / (view.force - force)))
        move = np.where(view.size > 0, view.size, largest(view.size)) * -np.sign(force)
        move *= np.minimum(NEAR * persistence, 1.0) * (persistence > DOUBTED)
        rounding = 1e3 * precision(value, view.value) * abs(value)
        promised = 0.0
        for length in 10.0 ** np.arange(DECADES * move.any()):
            try:  # half the way to the projection stays inside
                y = space.retract(x, (space.project(x + length * move) - x) / 2)
            except StepError:
                break
            promised, before = -task.slope(x, gradient, y), promised
            if not (promised > 2 * before and math.isfinite(self.objective.trial(y))):
                break
            gain = value - task.value(y)
            if gain > MATERIAL * abs(view.value - value) + rounding:
                return True
            if gain < promised / 4 - rounding:
                break
        return False

    def _view(self, x: Array, share: float) -> View:
        size, view = self._size(x, share), self._views.get(share)
        if view is not None and np.all(np.abs(x - view.center) <= NEAR * size):
            return view
        task, space = self.task, self.task.space
        move = space.tangent(np.cos(np.arange(1.0, x.size + 1)) * size, x)
        if space.reach(x, move) < 2 * NEAR:
            move = space.project(x + NEAR * move) - x
            inward = space.center - x
            move = move / NEAR / 2 + inward * min(1.0, largest(size) / (largest(inward) or 1.0))
        if (y := self._usable(x, NEAR * move)) is None:
            view = View(x, size, math.inf, np.full(x.size, math.inf), 0.0)
        else:
            gradient = self.objective.gradient(y)
            self.single |= precision(gradient) > EPS
            view = View(x, size, task.value(y), task.force(y, gradient), task.residual(y, gradient))
        self._views[share] = view
        return view

    def _size(self, x: Array, share: float) -> Array:
        size = np.maximum(share * np.abs(x), np.abs(x - self.task.x0))
        return size if size.any() else np.ones(x.shape)

    def _descent(self, x: Array, gradient: Array) -> tuple[Array, float]:
        """The flow's velocity and the slope along it, or zeros where H cannot be solved with."""
        g = self.task.force(x, gradient)
        try:
            velocity = -self.task.geometry.solve(x, g)
        except Exception as error:  # a mirror can work where its Hessian does not
            if not (isinstance(error, GeomirrorError) or is_too_far(error)):
                raise
            return np.zeros(x.shape), 0.0
        return velocity, dot(g, velocity)

    def _usable(self, x: Array, move: Array) -> Array | None:
        """The first of ever nearer points along `move` at which there is a gradient."""
        for share in 0.1 ** np.arange(12):
            y = self.task.space.retract(x, share * move)
            if math.isfinite(self.objective.trial(y, with_gradient=True)):
                return y
        return None
