"""Limited-memory BFGS that starts from the metric."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from geomirror.arrays import Array, count, dot, largest
from geomirror.errors import ArgumentError, LimitError, MetricError
from geomirror.methods.backtracking import NoProgressError
from geomirror.methods.base import Method, Run
from geomirror.methods.descent import within
from geomirror.methods.revival import Revival
from geomirror.methods.secants import Secants
from geomirror.methods.task import Task
from geomirror.methods.wolfe import Found, WolfeSearch

# From a length to the point there, and the step to it as the pairs record it.
Curve: TypeAlias = Callable[[float], tuple[Array, Array]]

# A run is settled once two steps are within this share of the distance travelled, and of the
# point's size or its room.
SETTLED = 1e-3


@dataclass(frozen=True)
class QuasiNewton(Method):
    """Limited-memory BFGS, with a multiple of H(w) as the curvature that its pairs correct.

    Where there is a mirror the pairs are covectors, the changes in ∇ψ and in ∇F, and the step
    goes through the mirror. It chooses its own step lengths, and so needs values of F.

    Parameters
    ----------
    memory
        How many pairs it keeps.
    """

    step: None = field(default=None, init=False, repr=False)
    memory: int = field(default=20, kw_only=True)

    def __post_init__(self) -> None:
        self._set(memory=count(self.memory, "memory", at_least=1))

    def __start__(self, task: Task) -> Run:
        if task.geometry.metric.has_dual:
            return Mirrored(task, self.memory)
        if not task.primal().spans(task.x0):
            raise ArgumentError(
                f"QuasiNewton would leave the range of {task.geometry}, which is singular at x0. "
                "Pass the set that the flow keeps to as domain=, or use NaturalGradient."
            )
        return (Straight if task.is_edgeless() else Charted)(task, self.memory)


class Correcting(Run):
    """What the ways of stepping share: one search along a curve that the pairs bend."""

    def __init__(self, task: Task, memory: int) -> None:
        self.task = task
        self.search = WolfeSearch(task, "QuasiNewton")
        self.secants = Secants(memory, task.x0.size)
        self.x = self.iterate = task.x0
        self.behind = deque([task.x0], maxlen=2)  # one step alone may be short, across a valley
        self.scale = 0.0  # the multiple of H⁻¹ that the recursion starts from
        self.rate = 0.0  # of the objective along the curve, where the recursion gives it
        self.last: tuple[Array, Array] | None = None  # the last step, and the force before it

    def update(self, gradient: Array) -> None:
        self.scale = self.scale or self.first_scale(gradient)
        force = self.force(gradient)
        if self.last is not None:
            self.secants.add(self.last[0], force - self.last[1])
        found = self.search.along(self.curve(gradient, force), self.x, gradient, self.rate)
        if found is None and self.secants.count:
            self.secants.clear()
            self.scale = self.first_scale(gradient)
            force = self.force(gradient)
            found = self.search.along(self.curve(gradient, force), self.x, gradient, self.rate)
        self.finish(found, gradient, force)

    def is_settled(self) -> bool:
        step, room = self.x - self.behind[0], self.task.space.room(self.x)
        if largest(step) > SETTLED * largest(self.x - self.task.x0):
            return False
        # Beside a corner the residual is a product of two small numbers, and says little.
        bounded = room < math.inf
        size = np.max(np.maximum(np.abs(self.x), room), where=bounded, initial=0.0)
        return largest(step * bounded) <= SETTLED * float(size)

    def first_scale(self, gradient: Array) -> float:
        """A step that changes no coordinate by more than about its size. The search corrects it."""
        x = self.x
        velocity = self.solve_rows(self.task.space.level(x, gradient)[None])[0]
        typical = largest(x) or 1.0
        size = np.where(x == 0, 0.3 * typical, np.maximum(np.abs(x), 0.01 * typical))
        if self.task.geometry.is_blind_at_edge():
            room = self.task.space.room(x)
            size = np.where(room > 0, np.minimum(size, room), size)
        speed = largest(velocity / size)
        return 0.5 / speed if 1e-300 < speed < math.inf else 1.0

    def solve_rows(self, rows: Array) -> Array:
        """H⁻¹ at the present point, for each row."""
        return self.task.geometry.solve_rows(self.x, rows)

    def finish(self, found: Found[Array] | None, gradient: Array, force: Array) -> None:
        """Move to where the search ended."""
        if found is None:
            self.last = None
            raise self.search.obstacle or NoProgressError("no step lowers the objective.")
        self.behind.append(self.x)
        self.x = self.iterate = found.point
        self.last = found.extra, force
        self.scale *= found.length  # which stands only if no pair can say better

    def force(self, gradient: Array) -> Array:
        """The part of the gradient that moves the point."""
        return self.task.force(self.x, gradient)

    @abstractmethod
    def curve(self, gradient: Array, force: Array) -> Curve:
        """The curve to search."""

    def covector(self, force: Array) -> Array:
        """The recursion on covectors, in the inner product of H⁻¹ at the present point."""
        secants = self.secants
        rows = self.solve_rows(np.concatenate([secants.changes, force[None]]))
        pairs = secants.usable(rows[:-1])
        if pairs:
            newest, curvature = pairs[0]
            self.rescale(curvature, dot(secants.changes[newest], rows[newest]))
        start = lambda _, taken: self.scale * (force - taken @ secants.changes)
        r = secants.recursion(rows[-1], rows[:-1], pairs, start)
        self.rate = -dot(r, rows[-1])
        return r

    def rescale(self, curvature: float, squared: float) -> None:
        """Take the scale from the newest pair."""
        if squared > 0 and 0 < curvature / squared < math.inf:
            self.scale = curvature / squared


class Straight(Correcting):
    """The usual pairs, and straight steps, for a domain without an edge."""

    def curve(self, gradient: Array, force: Array) -> Curve:
        x, space, secants = self.x, self.task.space, self.secants
        pairs = secants.usable(secants.changes)

        def start(q: Array, _: Array) -> Array:
            changes = [secants.changes[row] for row, _ in pairs[:1]]
            rows = self.solve_rows(np.array([q, *changes]))
            if pairs:
                self.rescale(pairs[0][1], dot(changes[0], rows[1]))
            return self.scale * rows[0]

        move = -space.tangent(secants.recursion(force, secants.changes, pairs, start), x)
        return lambda t: (y := space.retract(x, t * move), y - x)


class Charted(Correcting):
    """Pairs of covectors, and straight steps in the domain's chart.

    A step that H has scaled stays short beside an edge, where an old move of the point would not.
    """

    def curve(self, gradient: Array, force: Array) -> Curve:
        x, geometry, chart = self.x, self.task.geometry, self.task.space.chart(self.x)
        r = self.covector(force)
        origin, rate = chart.lift(x), chart.rate(x, geometry.solve(x, r))
        return lambda t: (within(True, self.task, x, chart.point(origin - t * rate), t), -t * r)


class Mirrored(Correcting):
    """Pairs of covectors, and steps through the mirror.

    On an edge or a kink of the penalty, the force is what a plain mirror step leaves of the
    gradient. The coordinates that it holds still are left out of the recursion.
    """

    def __init__(self, task: Task, memory: int) -> None:
        super().__init__(task, memory)
        self.mirror = task.dual("QuasiNewton")
        self.link = self.mirror.link(task.x0)
        self.links: dict[float, Array] = {}  # at the lengths that the search has tried
        self.held: NDArray[np.bool_] | None = None  # None away from edges and kinks
        self.revival = Revival(task, self.search)

    def force(self, gradient: Array) -> Array:
        task, x, self.held = self.task, self.x, None
        if not (self.mirror.meets_edge(x) or (task.penalty and task.penalty.kinked.any())):
            return super().force(gradient)
        z = self.link - self.scale * gradient
        y, link = task.mirror(self.mirror, z.copy(), self.scale, near=x)
        self.held = (y == x) & (link != z)
        return task.space.level(x, gradient + (z - link) / self.scale)

    def curve(self, gradient: Array, force: Array) -> Curve:
        task, x = self.task, self.x
        r = self.covector(force)
        if self.held is not None:
            r[self.held] = 0.0
        if self.held is not None or task.penalty:
            # What the edge or the penalty takes from the gradient is put back, to be taken again.
            r += self.scale * (task.space.level(x, gradient) - force)

        def point(t: float) -> tuple[Array, Array]:
            change: Array = -t * r
            if task.penalty:
                amount = t * self.scale * task.penalty.weight
                change = self.mirror.shrink(self.link + change, amount) - self.link
            y, self.links[t], change = self.mirror.moved(x, self.link, change)
            return y, change

        self.links.clear()
        return point

    def finish(self, found: Found[Array] | None, gradient: Array, force: Array) -> None:
        revived = self.revival.instead(self.x, gradient, found)
        if revived is None:
            super().finish(found, gradient, force)
            assert found is not None
            self.link = self.links[found.length]
        else:
            link = self.mirror.link(revived)
            self.link = np.where(np.isfinite(link), link, self.link)
            self.x = self.iterate = revived
            self.last, self.scale = None, 0.0

    def solve_rows(self, rows: Array) -> Array:
        try:
            if self.held is not None and self.held.any():
                form = self.mirror.form(self.x)
                inverse = form.inverse(1e30 * form.diagonal() * self.held)
                return np.array([inverse(row) for row in rows]) * ~self.held
            solved = self.mirror.solve_rows(self.x, rows)
        except (MetricError, LimitError):  # a mirror can work where its Hessian does not
            return rows
        return solved if np.isfinite(solved).all() else rows
