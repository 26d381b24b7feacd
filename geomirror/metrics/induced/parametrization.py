"""A map w = φ(u), and the paths u̇ = J(u)ᵀz that a constant force z drives."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from geomirror.arrays import EPS, EPS32, Array, all_finite, dot, largest, show
from geomirror.calculus.jacobian import Jacobian
from geomirror.errors import Status, StepError, is_too_far
from geomirror.integrate import ode

# Over a short glide the velocity changes by no more than this share of itself.
BEND = 0.5
GLIDE_EVALUATIONS = 20_000
# The sizes of the points at which a map is surveyed.
SCALES = (1.0, 1e-3, 10.0, 0.1, 1e3, 1e-6, 1e6, 1e12)


class Parametrization:
    """Any smooth φ, with derivatives from the library that it is written in.

    Attributes
    ----------
    pulls
        How many products Jᵀz it has formed; a glide in closed form counts as one.
    """

    def __init__(self, jacobian: Jacobian) -> None:
        self.jacobian = jacobian
        self.pulls = 0

    @property
    def precision(self) -> float:
        """The relative rounding of φ."""
        return EPS32 if self.jacobian.derivative.single else EPS

    @property
    def rtol(self) -> float:
        """The accuracy to which a path can be followed."""
        return max(1e-10 if self.jacobian.derivative.by_differences else 1e-13, 10 * self.precision)

    def value(self, u: Array) -> Array:
        """φ(u)."""
        return self.jacobian.value(u)

    def linearized(self, u: Array) -> tuple[Array, Array]:
        """φ(u), perhaps from a model that only `value` checks, and J(u)."""
        w, J = self.jacobian.derivative(u)
        return w.ravel(), J.reshape(-1, u.size)

    def pull(self, u: Array, z: Array) -> Array:
        """J(u)ᵀz."""
        self.pulls += 1
        derivative = self.jacobian.derivative
        if derivative.automatic:
            with suppress(Exception):  # the whole Jacobian's way deals with it
                if all_finite(product := derivative.backend.linearize(u).pull(z)):
                    return product
        return z @ self.linearized(u)[1]

    def reach(self, u: Array, z: Array) -> float:
        """The share of `z`, at most 1, that makes a short glide."""
        velocity, share = self.pull(u, z), 1.0
        speed = np.linalg.norm(velocity)
        while 0 < share * speed < math.inf:
            change = float(np.linalg.norm(self._trial(u + share * velocity, z) - velocity) / speed)
            if change <= BEND:
                break
            share *= max(0.9 * BEND / change, 0.05) if change < math.inf else 0.05
        return share

    def glide(self, u: Array, z: Array, rtol: float = 0.0) -> Array:
        """Where u̇ = J(u)ᵀz is after unit time; raises `StepError` if it does not last."""
        rtol = max(rtol, self.rtol)
        first = self.pull(u, z)
        middle = self._trial(u + first / 2, z)
        move = (first + 4 * middle + self._trial(u + 2 * middle - first, z)) / 6
        # Kutta's rule, checked by the midpoint rule, does for the last steps of Newton's method.
        if np.all(np.abs(move - middle) <= rtol * np.abs(u + move)) and all_finite(move):
            return u + move
        field = lambda _, y: self.pull(y, z)
        return _finish(ode.Solver(field, 0.0, u, 1.0, rtol, rtol * _floor(u, first)))

    def work(self, u: Array, z: Array) -> float:
        """∫ t‖u̇‖² dt over that glide, which is the Bregman divergence of its end from its start."""

        def field(t: float, state: Array) -> Array:
            velocity = self.pull(state[:-1], z)
            return np.append(velocity, t * dot(velocity, velocity))

        first = self.pull(u, z)
        floors = np.append(np.full(u.size, _floor(u, first)), 1e-3 * dot(first, first) + 1e-280)
        solver = ode.Solver(field, 0.0, np.append(u, 0.0), 1.0, self.rtol, self.rtol * floors)
        return float(_finish(solver)[-1])

    def _trial(self, u: Array, z: Array) -> Array:
        """`pull`, or NaN where φ is not defined."""
        try:
            if all_finite(u):
                return self.pull(u, z)
        except Exception as error:
            if not is_too_far(error):
                raise
        return np.full(u.size, math.nan)


def _floor(u: Array, velocity: Array) -> float:
    """The size below which a coordinate is held only to absolute accuracy."""
    return 1e-4 * max(largest(u), min(largest(velocity), 1e-3), 1e-280)


def _finish(solver: ode.Solver) -> Array:
    solver.first_step = 1.0
    if not solver.finish(budget=GLIDE_EVALUATIONS):
        raise blow_up(solver.y)
    return solver.y


def blow_up(u: Array) -> StepError:
    """The error for a glide that gets no farther than `u`."""
    return StepError(
        f"the parameters blow up, or leave the set where mapping is defined, after u = {show(u)}.",
        Status.NOT_FINITE,
        too_long=True,
    )


def value_or_none(jacobian: Jacobian, u: Array) -> Array | None:
    """φ at a point of our own choosing, where it need not be defined."""
    with suppress(Exception):  # it has been called at the start, where a fault of its own shows
        if all_finite(w := jacobian.value(u)):
            return w.copy()
    return None


def scattered(u0: Array) -> Iterator[Array]:
    """Parameters of every size and both signs."""
    rng = np.random.default_rng(0)
    for scale in (*SCALES, largest(u0)):
        u = scale * rng.standard_normal(u0.size)
        yield from (u, -u)
