"""What the flow's derivatives say of a discretization: its local error, and its stable steps."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from geomirror.arrays import Array, all_finite
from geomirror.calculus.differences import Estimate, directional
from geomirror.calculus.objective import Objective
from geomirror.flows.gradient import flow_solver
from geomirror.integrate import ode
from geomirror.integrate.motion import Motion
from geomirror.metrics.geometry import Geometry

Field: TypeAlias = Callable[[Array], Array]

# The coarsest default run takes 10·2ᵏ steps: up to USUAL for accuracy, and MOST for stability.
USUAL, MOST = 160, 5120
# The flow's stiffness is measured at this many points, by this many rounds of power iteration.
STATIONS, ROUNDS = 8, 4


def spaced(points: Array, count: int) -> Array:
    """At most `count` of the points, evenly by their index, with the first and the last."""
    return points[np.unique(np.linspace(0, len(points) - 1, count).round().astype(int))]


def step_count(accurate: float, stable: float) -> tuple[int, bool]:
    """The steps of the coarsest run, from those that each aim takes, and whether it is stable."""
    wanted = max(min(accurate, USUAL), stable if stable <= MOST else 0, 10)
    # The margin keeps rounding from choosing between two sets of steps.
    return 10 * 2 ** math.ceil(math.log2(wanted / 10) - 1e-3), stable <= MOST


class Expansion(NamedTuple):
    """The flow of an objective under a metric, near any of its points."""

    objective: Objective
    geometry: Geometry

    def velocity(self, w: Array) -> Array:
        """v = −H⁻¹∇F."""
        return -self.geometry.solve(w, self.objective.gradient(w))

    def force(self, w: Array) -> Array:
        """The part of ∇F that moves a point."""
        return self.geometry.space.hull.tangent(self.objective.gradient(w))

    def terms(self, w: Array) -> tuple[Array, Array]:
        """G = −H⁻¹(DH[v])v and O = −H⁻¹∇²F v, the flow being w + ηv + ½η²(G + O) + …

        In general G is the change in v with ∇F frozen, which on a curved set includes its turning.
        """
        v = self.velocity(w)
        return self.geometry.turning(w, self.objective.gradient(w), v), self._objective_term(w, v)

    def is_steady(self, field: Field, points: Array) -> bool:
        """Whether `field` is constant along the flow through these points.

        Its derivative decides where the flow is too slow to change its value.
        """
        try:
            w = points[0]
            first = field(w)
            slope, error = self._along(field, w, first, self.velocity(w))
            if not np.all(np.abs(slope) <= 100 * error):
                return False
            return all(np.allclose(field(y), first, 1e-9, self._slack(first)) for y in points)
        except Exception as error:
            if not ode.is_obstacle(error):
                raise
            return False

    def default_steps(self, motion: Motion, horizon: float, rtol: float) -> tuple[Array, list[str]]:
        """Five steps, each half the last, and a note if the flow is too stiff for them."""
        w = motion.x0
        rate = sum(self.geometry.length(w, term) for term in self.terms(w))
        rate /= self.geometry.length(w, self.velocity(w)) or 1.0
        stiffness = self.stiffness(self._stations(motion, horizon, rtol), motion)
        coarsest, stable = step_count(2 * horizon * rate if rate > 0 else 0, horizon * stiffness)
        notes = []
        if not stable:
            notes.append(
                f"The flow is stiff: explicit steps are stable only below about "
                f"{2 / stiffness:.2g}, and the default steps are longer. Pass steps=, or a horizon "
                f"of at most {MOST / stiffness / 2:.2g}."
            )
        return horizon / (coarsest * 2.0 ** np.arange(5)), notes

    def stiffness(self, points: Array, motion: Motion) -> float:
        """The fastest rate at which neighbours of any of these points part."""
        return max(self._stiffness(w, motion) for w in points)

    def _stations(self, motion: Motion, horizon: float, rtol: float) -> Array:
        """Points of the flow, which crowd where the integrator finds it hard."""
        solver = flow_solver(self.objective, motion, horizon, max(rtol, 1e-6))
        states = [motion.start, *(step.y for step in solver.steps())]
        return np.array([motion.point(y) for y in spaced(np.array(states), STATIONS)])

    def _stiffness(self, w: Array, motion: Motion) -> float:
        """The fastest rate at which neighbours of `w` part, with H frozen or not."""
        space = self.geometry.space
        noise = np.random.default_rng(0).standard_normal(w.shape) * motion.lengths
        try:
            probe, v = self.geometry.solve(w, space.symmetrized(noise)), self.velocity(w)
            whole = lambda u: self._along(self.velocity, w, v, u).value
            frozen = lambda u: self._objective_term(w, u)
            return max(self._radius(each, w, probe) for each in (whole, frozen))
        except Exception as error:
            if not ode.is_obstacle(error):
                raise
            return 0.0  # on an edge or at a singular H; the runs themselves will tell

    def _radius(self, linear: Field, w: Array, probe: Array) -> float:
        """The largest eigenvalue in size, by power iteration in the metric's norm."""
        growth = []
        for _ in range(ROUNDS + 1):
            growth.append(self.geometry.length(w, probe))
            if not (0 < growth[-1] < math.inf and all_finite(probe)):
                return 0.0
            if len(growth) <= ROUNDS:
                probe = self.geometry.space.tangent(linear(probe / growth[-1]), w)
        return math.sqrt(growth[-1] * growth[-2])  # two rounds, in case the eigenvalue is complex

    def _slack(self, value: Array) -> float:
        """The rounding that a projection or a difference spreads over all entries."""
        mixed = self.objective.by_differences or self.geometry.space.hull.normals(value) is not None
        return 1e-9 * float(np.abs(value).max()) * mixed

    def _objective_term(self, w: Array, v: Array) -> Array:
        hull = self.geometry.space.hull
        return self._term(lambda y: hull.level(y, self.objective.gradient(y)), w, v)

    def _term(self, field: Field, w: Array, v: Array) -> Array:
        return -self.geometry.solve(w, self._along(field, w, field(w), v).value)

    def _along(self, field: Field, w: Array, at_w: Array, v: Array) -> Estimate:
        """The derivative of `field` along `v`, from its values on the set alone."""
        space = self.geometry.space
        on_set = field if space.hull is space else lambda y: field(space.retract(w, y - w))
        return directional(on_set, w, at_w, v, space)
