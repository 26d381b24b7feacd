"""Bringing back a weight that a long step has thrown too near the edge for the metric to see."""

import math
from collections import deque
from typing import Any

from geomirror.arrays import Array, largest
from geomirror.methods.task import Task
from geomirror.methods.wolfe import Found, WolfeSearch

# The residual may fail to fall for this many steps before another kind of step is tried.
PATIENCE = 25


class Revival:
    """Tries a short Euclidean step when the residual has stopped falling."""

    def __init__(self, task: Task, search: WolfeSearch) -> None:
        self.task = task
        self.search = search
        self.gains: deque[float] = deque(maxlen=PATIENCE)
        self.best, self.idle = math.inf, 0
        self.step = 0.0

    def instead(self, x: Array, gradient: Array, found: Found[Any] | None) -> Array | None:
        """A point to go to in place of the one found, if it gains more than the last few did."""
        if not self.task.geometry.is_blind_at_edge():
            return None
        residual = self.task.residual(x, gradient)
        self.idle = 0 if residual < 0.9 * self.best else self.idle + 1
        self.best = min(self.best, residual) if self.idle else residual
        self.gains.append(found.gain if found else 0.0)
        if found and self.idle < PATIENCE:
            return None
        self.idle = 0
        space, g = self.task.space, self.task.force(x, gradient)
        self.step = self.step or largest(x - self.task.x0) / (largest(g) or 1.0)
        # Half the way to the projection stays inside.
        curve = lambda t: ((x + space.project(x - t * self.step * g)) / 2, None)
        obstacle = self.search.obstacle
        other = self.search.along(curve, x, gradient)
        self.search.obstacle = obstacle
        if other is None:
            return None
        self.step *= other.length
        # A step that doubles no slack is one that the metric could have made.
        if (found and other.gain <= sum(self.gains)) or space.reach(x, x - other.point) > 1:
            return None
        self.best = math.inf
        return other.point
