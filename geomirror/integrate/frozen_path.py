"""The mirrorless step: the path ẇ = −H(w)⁻¹g with the gradient held fixed."""

import math
from functools import partial

import numpy as np

from geomirror.arrays import EPS, Array, all_finite, largest, number, show
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, Status, StepError
from geomirror.integrate import ode, runge_kutta
from geomirror.integrate.gauge import Gauge, yardstick
from geomirror.integrate.trail import Trail
from geomirror.linalg.solvers import Solve

# One step may use this many rounds of the explicit loop, or this many implicit evaluations.
ROUNDS = 100
IMPLICIT_EVALUATIONS = 100_000
# A step that outlasts this many rounds is fighting noise in H, which may exceed any share of the
# move. From then on its error is relative to the size of the coordinates alone.
STRICT_ROUNDS = 5
# A search's trial may use this many legs of this many attempts, or this many implicit evaluations.
# Each trial that is abandoned doubles that for the rest of the search.
LEGS, LEG = 5, 3
TRIAL_EVALUATIONS = 1000
# The loop counts the time that is left, which tells a smaller share of the span too roughly.
RESOLVED = 1e-4


def tolerance(rtol: float) -> float:
    """`rtol`, which must be one that double precision can meet."""
    rtol = number(rtol, "rtol", above=0)
    if not 100 * EPS <= rtol < 1:
        raise ArgumentError(f"rtol is {rtol:g}; it must lie between {100 * EPS:.1e} and 1.")
    return rtol


class FrozenPath:
    """Integrates one step after another, in the coordinates `chart`.

    Set `searching` if any shorter step would do, and a costly one raises `CostlyError`.
    """

    def __init__(self, solve: Solve, space: Space, w: Array, rtol: float) -> None:
        self.solve = solve
        self.rtol = rtol
        self.chart = space.chart(w)
        self.space = space
        self.scale = self.chart.scale
        self.memory = runge_kutta.fresh_memory()
        self.stages = np.empty((7, w.size))
        self.cause: Exception | None = None
        self.searching = False
        self._trail: Trail | None = None
        self._leeway = runge_kutta.LEEWAY  # of trials
        self._y: Array | None = None
        self._site: Array | None = None

    def advance(self, start: Array, g: Array, span: float) -> Array:
        """The coordinates after the time `span`."""
        return (self._trial if self.searching else self._in_full)(start, g, span)

    def _trial(self, start: Array, g: Array, span: float) -> Array:
        trail = self._trail
        if trail is None or not trail.is_of(start, g):
            trail = self._trail = Trail(start, g)
        time, y = trail.before(span)
        if time == span:
            return y
        legs = LEGS * 2**trail.abandoned
        if legs * LEG > runge_kutta.ATTEMPTS:
            return self._in_full(start, g, span)
        longest, began = 0.0, time
        for _ in range(legs):
            leeway = min(self._leeway * span / (span - time), 1 / EPS)
            y, left, outcome = self._integrate(y, g, span - time, leeway, LEG)
            time = span - left
            if time > RESOLVED * span:
                trail.mark(time, y)
            if outcome == runge_kutta.DONE or time == span:
                self._leeway = max(self._leeway / 3, runge_kutta.LEEWAY)
                return y
            if outcome == runge_kutta.STUCK:
                raise self._breakdown(start, y, g, time)
            longest = max(longest, self.memory[runge_kutta.STEP])
        step = self.memory[runge_kutta.STEP]
        slowing = step < longest / 4
        # Noise in H stops every trial at the same share of its span, so shorter ones are no cure.
        if time < span / 15:
            self._leeway = min(100 * self._leeway, 1 / EPS)
        # Noise passes for stiffness too, but not under a wider nudge.
        if left > legs * LEG * step and all(self._is_stiff(start, y, g, by) for by in (1e3, 1)):
            return self._implicit(start, y, g, span, left, trail)
        self.memory[runge_kutta.STEP] = longest
        in_full = partial(self._in_full, start, g, span)
        raise trail.abandon(time if time > began else time + step, in_full, slowing=slowing)

    def _in_full(self, start: Array, g: Array, span: float) -> Array:
        y, left = start, span
        for spent in range(ROUNDS):
            leeway = runge_kutta.LEEWAY if spent < STRICT_ROUNDS else 1 / EPS
            y, left, outcome = self._integrate(y, g, left, leeway)
            if outcome == runge_kutta.DONE:
                return y
            step = self.memory[runge_kutta.STEP]
            if outcome == runge_kutta.STUCK or step <= 1e-15 * (span - left):
                raise self._breakdown(start, y, g, span - left)
            if self._is_stiff(start, y, g):
                return self._implicit(start, y, g, span, left)
        self.memory[:] = runge_kutta.fresh_memory()
        raise StepError(
            f"the integrator gave up after {ROUNDS * runge_kutta.ATTEMPTS:,} attempts at one "
            "step: the metric is too rough or too noisy for the tolerance. Raise rtol, or "
            "shorten the step."
        )

    def velocity(self, y: Array, g: Array, out: Array) -> bool:
        """Write H⁻¹g, in the chart, to `out`; False outside the domain or at a bad metric."""
        w = y
        try:
            if y is not self._y:  # the same site again lets the solver reuse its factor
                self._y, self._site = y, self.chart.site(y)
            if self._site is None:
                return False
            w = self._site
            out[...] = self.chart.rate(w, self.solve(w, g))
        except Exception as error:
            if all_finite(w):
                if not ode.is_obstacle(error):
                    raise
                self.cause = error
            return False
        return True

    def _integrate(
        self, y: Array, g: Array, span: float, leeway: float, attempts: int = runge_kutta.ATTEMPTS
    ) -> tuple[Array, float, int]:
        self.cause = None
        return runge_kutta.integrate(
            self, y, g, span, self.rtol, self.memory, self.stages, leeway, attempts
        )

    def _is_stiff(self, start: Array, y: Array, g: Array, widen: float = 1) -> bool:
        scale = self.scale(y, np.zeros(y.size), math.inf, self.rtol)
        moved = yardstick(np.abs(y - start), np.abs(g), math.inf, self.rtol)
        moved += ode.LEAST_SCALE * np.abs(y)
        step = self.memory[runge_kutta.STEP]
        nudge = widen * np.minimum(scale, moved)
        return ode.is_stiff(lambda at: self._field(at, g), y, step, nudge)

    def _field(self, y: Array, g: Array) -> Array:
        out = np.empty(y.size)
        return -out if self.velocity(y.copy(), g, out) else np.full(y.size, math.nan)

    def _implicit(
        self, start: Array, y: Array, g: Array, span: float, left: float, trail: Trail | None = None
    ) -> Array:
        # On stiff problems Radau's estimate is lower than its error.
        tolerances = self.chart.tolerances(y, self.rtol / 100, largest(self.stages[0]) * span)
        gauge = Gauge(start, np.abs(g), self.rtol)
        gauge.visit(y)
        solver = ode.Solver(
            lambda _, at: self._field(at, g), span - left, y, span, *tolerances, gauge
        )
        for _ in solver.steps(stiff=True, budget=IMPLICIT_EVALUATIONS):
            if solver.t < span:
                self._require_room(y, solver)
                if trail:
                    trail.mark(solver.t, solver.y)
                    if solver.evaluations > TRIAL_EVALUATIONS * 2**trail.abandoned:
                        in_full = partial(self._in_full, start, g, span)
                        raise trail.abandon(solver.t, in_full, slowing=True)
        if solver.failed:
            self._require_room(start, solver)
            raise self._breakdown(start, solver.y, g, solver.t)
        return solver.y

    def _require_room(self, start: Array, solver: ode.Solver) -> None:
        """Raise if the path has come so near the edge that Radau's differences reach across."""
        space, w = self.space, self.chart.point(solver.y)
        before = space.room(self.chart.point(start))
        if np.any(space.room(w) < np.minimum(1e-8 * np.abs(w), before)):
            self.memory[:] = runge_kutta.fresh_memory()
            raise StepError(
                f"at time {solver.t:.6g}, at w = {show(w)}, the path is nearer to the edge of "
                f"{space} than the integrator can follow. Use a shorter step, or MirrorDescent.",
                Status.LEFT_DOMAIN,
            )

    def _breakdown(self, start: Array, y: Array, g: Array, time: float) -> StepError:
        self.memory[:] = runge_kutta.fresh_memory()
        point, cause = self.chart.point, self.cause
        pace = self.chart.rate(point(start), np.ones(g.size))
        speed = largest(np.nan_to_num(self._field(start, g) / pace))
        return ode.breakdown(self.space, point(start), point(y), time, cause, speed)
