"""The dynamics of an accelerated flow: X averages a point Ž that the gradient at X drives."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from geomirror.arrays import Array, dot, largest
from geomirror.calculus.objective import Objective
from geomirror.domains.charts import least_size
from geomirror.errors import ArgumentError, StepError
from geomirror.integrate import ode
from geomirror.integrate.gauge import Gauge
from geomirror.integrate.motion import Motion

# The steps at which the speed is differenced, relative to the time.
DIFFERENCES = np.geomspace(1e-4, 1e-12, 9)
# The tolerance and the evaluations of a first pass that only learns how far a flow goes.
SKETCH_RTOL, SKETCH_BUDGET = 1e-5, 300


class Clock(NamedTuple):
    """η, a and ρ as functions of the time since a restart, which counts from `t0`."""

    eta: Callable[[float], float]
    a: Callable[[float], float]
    rate: Callable[[float], float]
    t0: float


class Averaging:
    """Ẋ = a(Ž − X) and ẏ = η·rate(Ž, ∇f(X)), where the state is X followed by Ž's coordinates y.

    For adaptive averaging, `held` is the value that a keeps while f falls, and 0 while it rises.
    """

    def __init__(
        self,
        objective: Objective,
        motion: Motion,
        clock: Clock,
        adaptive: bool,
        rtol: float,
        end: float,
    ) -> None:
        self.objective = objective
        self.motion = motion
        self.clock = clock
        self.adaptive = adaptive
        rtol = self.accuracy = motion.attainable(rtol, objective)
        travel = motion.speed(objective.gradient(motion.x0)) * clock.eta(end) * end
        self.rtol, self.y_atol = motion.tolerances(rtol, travel)
        # X is an average of Ž, so it travels the same share of its size.
        self.x_atol = rtol * least_size(motion.x0, 0) * self.y_atol / motion.tolerances(rtol)[1]
        self.space = motion.space
        self.size = motion.x0.size
        self.held = 0.0
        weights = np.array([motion.lengths, motion.weights])
        self.gauge = Gauge(self.at_rest(motion.x0), weights, rtol, motion.precision)

    def at_rest(self, x: Array) -> Array:
        """The state with Ž = X = x."""
        return np.append(x, self.motion.lift(x))

    def position(self, state: Array) -> Array:
        """X. As an average it is in the domain, but for the error of the integrator."""
        x = self.space.symmetrized(state[: self.size].copy())
        return x if self.space.contains(x) else self.space.project(x)

    def error(self, x: Array) -> Array:
        """The integrator's tolerance for each coordinate of X."""
        by_move = self.gauge.allowed(np.append(x, self.motion.start))[: self.size]
        return np.minimum(self.accuracy * np.abs(x) + self.x_atol, by_move)

    def least_weight(self, t: float) -> float:
        """η/ρ."""
        return self.clock.eta(t) / self.clock.rate(t)

    def weight(self, t: float) -> float:
        """a."""
        return max(self.held, self.least_weight(t)) if self.adaptive else self.clock.a(t)

    def relaxation(self, t: float) -> float:
        """The longest step that resolves Ž − X while that is as small as the tolerance.

        Over a longer one it would be noise, on which a restart could fire.
        """
        return 2 / (self.weight(t) + 1e-300)

    def field(self, t: float, state: Array) -> Array:
        """The rate of change of the state."""
        a, eta = self.weight(t), self.clock.eta(t)
        if not (a >= 0 and eta >= 0):
            raise ArgumentError(f"at t = {t:g}, a is {a:g} and eta {eta:g}; they must be positive.")
        z = self.motion.site(state[self.size :])
        pull = self.motion.rate(z, self.objective.gradient(self.position(state)))
        return np.concatenate([a * (z - state[: self.size]), eta * pull])

    def solver(self, t: float, state: Array, end: float) -> ode.Solver:
        """A solver from this state to the time `end`."""
        atol = np.repeat([self.x_atol, self.y_atol], self.size)
        return ode.Solver(self.field, t, state, end, self.rtol, atol, self.gauge)

    def look_ahead(self, t: float, state: Array, end: float) -> None:
        """Hold errors to the way ahead, as a loose pass finds it.

        The first moves from rest are too small a yardstick: rounding in Ž − X, which r/t
        magnifies, would exceed it.
        """
        if self.accuracy < SKETCH_RTOL:
            sketch = Averaging(
                self.objective, copy(self.motion), self.clock, False, SKETCH_RTOL, end
            )
            with suppress(StepError):  # the budget, or what the real pass will meet too
                sketch.solver(t, state, end).finish(budget=SKETCH_BUDGET)
            self.gauge.travel = sketch.gauge.travel

    def ascent(self, t: float, state: Array) -> float:
        """⟨∇f(X), Ž − X⟩, which has the sign of df/dt."""
        if self._is_still(state):
            return 0.0
        x = self.position(state)
        return dot(self.space.level(x, self.objective.gradient(x)), self._lead(state))

    def descent(self, t: float, state: Array) -> float:
        """The opposite of `ascent`."""
        return -self.ascent(t, state)

    def slowing(self, t: float, state: Array) -> float:
        """Has the sign of −d‖Ẋ‖/dt."""
        if self._is_still(state):
            return 0.0
        rate = self.field(t, state)
        speed = lambda h: self.weight(t + h) * float(norm(self._lead(state + h * rate)))
        now = speed(0.0)
        noise = 1e-12 * (now + self.weight(t) * float(norm(state[: self.size])))
        # Where Ž meets an edge the speed has a kink, which a difference must not straddle.
        for h in t * DIFFERENCES:
            rise, fall = now - speed(-h), now - speed(h)
            if rise * fall <= 0 or abs(rise + fall) <= noise:
                break
        return (fall - rise) / h

    def past_peak(self, t: float, state: Array) -> float:
        """Positive once η/ρ, having risen above the held weight, starts to fall."""
        now = self.least_weight(t)
        return min(now - self.least_weight(t * (1 + 1e-6)), now - self.held) - 1e-13 * now

    def series(self, x: Array, r: float, longest: float) -> tuple[float, Callable[[float], Array]]:
        """The r-flow just after its singular start from rest at `x`, and up to when that holds.

        To second order Z moves by −t²∇f/(2r), and X by r/(r + 2) of what Ž does. The time is cut
        until the gradient and the point have changed so little that the next terms are rounding.
        """
        y, gradient = self.motion.lift(x), self.objective.gradient(x)
        pull = self.motion.rate(self.motion.site(y), gradient)

        def state(t: float) -> Array:
            moved = y + t * t / (2 * r) * pull
            return np.append(x + r / (r + 2) * (self.motion.point(moved) - x), moved)

        def is_short(t: float) -> bool:
            if t * t * largest(pull) > 1e-6 * (largest(y) or 1.0):
                return False
            half, whole = (self.motion.point(y + share * t * t / r * pull) for share in (0.25, 0.5))
            if largest(whole - 2 * half + self.motion.point(y)) > self.x_atol:  # Ž has met an edge
                return False
            change = self.objective.gradient(self.position(state(t))) - gradient
            return largest(change) <= 1e-7 * largest(gradient)

        times = longest * 0.25 ** np.arange(60)
        return next(filter(is_short, times), 1e-8 * longest), state

    def _lead(self, state: Array) -> Array:
        """Ž − X, flattened."""
        return self.motion.point(state[self.size :]) - state[: self.size]

    def _is_still(self, state: Array) -> bool:
        """Whether Ž − X is within the integrator's error, where events would fire at random."""
        return bool(np.all(np.abs(self._lead(state)) <= 10 * self.error(state[: self.size])))
