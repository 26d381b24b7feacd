"""A metric as the library sees it: H(w) on the float64 vectors of one space."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import Any, Literal, Protocol, Self, TypeAlias

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import EPS, Array, Function, Shape, dot, precision
from geomirror.calculus import shapes
from geomirror.calculus.derivatives import Derivative
from geomirror.calculus.differences import directional
from geomirror.domains.space import Space
from geomirror.errors import (
    DomainError,
    GeomirrorError,
    NoDualError,
    SingularMetricError,
    is_too_far,
)
from geomirror.integrate.frozen_path import FrozenPath
from geomirror.integrate.motion import Motion, PrimalMotion
from geomirror.linalg.forms import Form, ProductsForm
from geomirror.linalg.matrices import (
    densify,
    read_matrix,
    require_dense_fits,
    require_finite,
)
from geomirror.linalg.solvers import Solve
from geomirror.metrics.tally import Tally
from geomirror.native.compiler import Compiled
from geomirror.native.path import NativePath
from geomirror.points import Point

# Cheap solves; a model of the objective's curvature, perhaps singular; or a cheap mirror alone.
Strength: TypeAlias = Literal["solves", "model", "mirror"]


class Compiler(Protocol):
    """Turns functions into native code, or raises `UntraceableError`."""

    def compile(self, original: Function, formula: Function) -> Compiled:
        """Code that gives the values of `original`, from a trace of `formula`."""

    def compile_matrix(self, original: Function, formula: Function) -> Compiled:
        """The same for a function that returns H(w)."""

    def within(self, at: slice, space: Space) -> "Compiler":
        """The compiler for functions of one stretch of the vector, which lies in `space`."""


class Geometry(ABC):
    """What methods, flows and analyses may ask of a metric. One is made for each run.

    Attributes
    ----------
    metric
        The user's object, for messages.
    native
        H as native code, once it has been `compiled`.
    """

    native: Compiled | None = None

    def __init__(self, metric: Any, space: Space) -> None:
        self.metric = metric
        self.space = space
        self.tally = Tally()

    def evaluations(self) -> int:
        """How many matrices, products, closed-form solves and mirror maps it has given."""
        return self.tally.count

    def __repr__(self) -> str:
        return repr(self.metric)

    # H itself.

    @abstractmethod
    def formula(self, w: Any) -> Any:
        """H(w) with nothing converted or checked, so that symbols and autograd can pass."""

    def tensor(self, w: Array) -> Any:
        """H(w), dense or sparse, not yet checked."""
        require_dense_fits(w.size)
        return self.formula(w)

    def dense(self, w: Array) -> Array:
        """H(w) as an array of the right shape, which the caller may keep."""
        return densify(read_matrix(self.tensor(w.copy()), w)).copy()

    def apply(self, w: Array, v: Array) -> Array:
        """H(w)v."""
        return read_matrix(self.tensor(w.copy()), w).dot(v)

    @abstractmethod
    def solve(self, w: Array, g: Array) -> Array:
        """H(w)⁻¹g on the tangent space."""

    def form(self, w: Array) -> Form:
        """H at this one point, for shifted solves and for several solves at the price of one."""
        return ProductsForm(self.space, w, self.apply)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        """`solve` for each row."""
        return np.array([self.solve(w, row) for row in rows])

    def length(self, w: Array, v: Array) -> float:
        """√(vᵀH(w)v)."""
        return math.sqrt(abs(dot(v, self.apply(w, v))))

    def turning(self, w: Array, g: Array, v: Array) -> Array:
        """How v = −H⁻¹g changes as w moves along it with g frozen: −H⁻¹(DH[v])v on a flat set."""
        if self.space.hull is not self.space:
            return self.turning_by_solves(w, g, v)
        product = lambda y: self.apply(y, v)
        return -self.solve(w, directional(product, w, product(w), v, self.space).value)

    def turning_by_solves(self, w: Array, g: Array, v: Array) -> Array:
        """`turning`, where the tangent space or the range of H may turn too."""
        velocity = lambda y: -self.solve(self.space.retract(w, y - w), g)
        return directional(velocity, w, v, v, self.space).value

    def solver(self, w: Array, rtol: float) -> Solve:
        """`solve` for one run from `w`: it may remember work, check less, and err by `rtol`."""
        return self.solve

    def precision(self, w: Array) -> float:
        """The relative rounding in the entries of H."""
        try:
            return precision(self.apply(w, np.eye(1, w.size)[0]))
        except Exception as error:
            if not (isinstance(error, GeomirrorError) or is_too_far(error)):
                raise
            return EPS

    def moduli(self) -> tuple[float, float, float] | None:
        """(p, ℓ, L) with ℓ‖v‖ₚ² ≤ vᵀH(w)v ≤ L‖v‖ₚ² on the whole domain, if known."""
        return None

    def compiled(self, compiler: Compiler) -> Self:
        """The same geometry, with native code for the user's functions."""
        twin, original = copy(self), self.uncounted()
        twin.native = compiler.compile_matrix(original.dense, original.formula)
        return twin

    def uncounted(self) -> Self:
        """The same geometry with a tally of its own, for work that is no part of the run."""
        twin = copy(self)
        twin.tally = Tally()
        return twin

    def formulas(self) -> Self | None:
        """An `uncounted` twin, if it does no harm to try its solves and mirror maps on symbols."""
        return None

    # Checks.

    def admit(self, point: Point, name: str = "x0") -> Array:
        """The vector of a user's point, known to be one at which a run can start."""
        return self.space.admit(point, name)

    def check(self, w: Array) -> None:
        """Raise unless H(w) is finite, symmetric and positive definite."""
        require_finite(self.solve(w, self.space.symmetrized(np.cos(np.arange(w.size)))), w)

    def check_semidefinite(self, w: Array) -> None:
        """`check`, for work that needs no solve."""
        try:
            self.check(w)
        except SingularMetricError:
            self.form(w).require_semidefinite()

    def validate(self, w: Array) -> None:
        """`check`, with an edge at which the user's formula breaks down named as the cause."""
        try:
            self.check(w)
        except Exception as error:
            if self.space.interior(w) or not is_too_far(error):
                raise
            raise self.edge_error(w, "x0") from error

    def require_either_shape(self, w: Array, given: Shape) -> None:
        """Refuse a function whose H differs between a vector and the row or column given."""
        shapes.require_either_shape(self.formula, w, given)

    def edge_error(self, w: Array, name: str) -> DomainError:
        """The error for a start on the edge, under a metric that is infinite there."""
        zero = np.any(w[self.space.weights] == 0)
        return DomainError(
            f"{name} = {self.space.show(w)} "
            f"{'has a zero weight' if zero else 'is on the edge of the domain'}, where {self} is "
            "infinite, and no step could leave it. Start strictly inside: domain.inside(point) "
            "gives such a point nearby."
        )

    # What can be done with it.

    def dual(self, user: str) -> Any:
        """This geometry as a `Mirror`, which `user` needs."""
        self.space.require_flat(user)
        raise NoDualError(
            f"{user} needs a metric with a dual, and {self} has none. Use Mirrorless, which "
            "needs only H. If check_hessian finds that H is a Hessian map, recover_potential "
            "gives it a dual."
        )

    def strength(self) -> Strength:
        """What it is best at, which decides the default method."""
        return "solves"

    def spans(self, w: Array) -> bool:
        """False if the velocities H⁻¹g are known not to fill the tangent space."""
        return True

    def why_hessian(self) -> str:
        """Why H is a Hessian map by construction; empty if that needs a test."""
        return ""

    def potential_formula(self, w: Any) -> Any:
        """As much of ψ(w) as the user wrote, on symbols. A proof integrates H for the rest."""
        return 0.0

    def motion(self, x0: Array) -> Motion:
        """The coordinates in which the gradient flow from `x0` is smooth."""
        return PrimalMotion(self, x0)

    def path(self, x0: Array, rtol: float) -> FrozenPath:
        """The integrator of mirrorless steps from `x0`, where H has been validated."""
        solve = self.solver(x0, rtol / 10)
        if not self.native:
            return FrozenPath(solve, self.space, x0, rtol)

        def count(factorings: int, solves: int) -> None:
            # As in NumPy, only a solver with a memory gets a second solve at one point for free.
            self.tally.count += solves if solve == self.solve else factorings

        return NativePath(solve, self.space, x0, rtol, self.native, count)

    def force(self) -> Callable[[Array, Array], Array]:
        """∇_w(vᵀH(w)v) as a function of w and v, which is what bends a geodesic."""
        derivative = Derivative(self._energy, self.space, "H")
        return lambda w, v: derivative(w, v)[1]

    def _energy(self, w: Any, v: Array) -> Any:
        if isinstance(w, np.ndarray):
            return dot(v, self.apply(w, v))
        return anp.dot(v, anp.dot(self.formula(w), v))

    def longest_share(self, w: Array, move: Array) -> float:
        """The multiple of `move` beyond which a search should not go in one step."""
        return math.inf

    def pace(self, w: Array, move: Array, change: Array, elapsed: float) -> float | None:
        """The next step for a search to try, if the geometry knows better than the search.

        The last step was `move`, which ended at `w` and changed the gradient by `change`. All
        steps so far add up to `elapsed`.
        """
        return None

    def is_blind_at_edge(self) -> bool:
        """Whether H is so large beside the edge that a weight thrown there may never come back."""
        return False

    def edge_advice(self) -> str:
        """What to tell a user whose run is slow beside the edge, if H is the reason."""
        return ""
