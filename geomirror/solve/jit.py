"""`jit=True`: compile what can be traced, and say why the rest was not."""

from collections.abc import Callable
from copy import copy
from typing import Any, Self, TypeVar

from geomirror.arrays import Array, Function
from geomirror.calculus.objective import Objective
from geomirror.domains.space import Space
from geomirror.errors import require, warn
from geomirror.metrics.geometry import Geometry
from geomirror.native.compiler import Compiled
from geomirror.native.objective import CompiledObjective
from geomirror.native.tracing import UntraceableError
from geomirror.solve.result import Result

T = TypeVar("T")

# A dense H is traced entry by entry, and factored by plain loops.
MAX_DENSE_DIM = 40


class Jit:
    """The compiled counterparts of an objective and a geometry."""

    def __init__(self, objective: Objective, geometry: Geometry, x0: Array) -> None:
        require("symengine", "jit")
        require("numba", "jit")
        self.x0 = x0
        self.space = geometry.space
        self.at = slice(0, x0.size)
        self.codes: list[tuple[Compiled, slice]] = []  # each with the stretch that it reads
        self.reasons: list[str] = []
        objective.value(x0)  # a fault of the user's own is raised as it is

        compiled = self._try("the objective", lambda: CompiledObjective(objective, x0))
        if compiled is not None:
            self.codes.append((compiled.code, self.at))
        else:  # one warning is to say everything
            objective.derivative.remedy = ""
            objective.gradient(x0)
        self.objective = compiled or objective

        self.geometry = self._try("the metric", lambda: geometry.compiled(self)) or geometry

    def report(self) -> None:
        """Warn once of all that was not compiled."""
        if self.reasons:
            also = " The gradient comes from finite differences." * self.objective.by_differences
            failures = "; nor ".join(self.reasons)
            warn(f"jit=True could not compile {failures}. That runs in NumPy.{also}")

    def guard(self, callback: Callable[[Result], Any]) -> Callable[[Result], None]:
        """`callback`, after which the code is given up if the functions' data have changed."""

        def guarded(result: Result) -> None:
            x = self.space.layout.read(result.x, "x").copy()
            callback(result)
            self.recheck(x)

        return guarded

    def recheck(self, x: Array) -> bool:
        """Whether the code still gives the functions' values around `x`; if not, it is given up."""
        beside = self.space.beside(x)
        if all(code.agrees(x[at], beside[at]) for code, at in self.codes):
            return True
        while self.codes:
            self.codes.pop()[0].stale = True
        warn(
            "a function has changed since jit=True traced it, or departs from its formula here; "
            "NumPy takes over."
        )
        return False

    def compile_matrix(self, original: Function, formula: Function) -> Compiled:
        """`compile`, for a function that returns H(w)."""
        if self.x0.size > MAX_DENSE_DIM:
            raise UntraceableError(f"its graph is too large in over {MAX_DENSE_DIM} dimensions")
        tensor = self.compile(original, formula)
        if tensor.size != self.x0.size**2:
            raise UntraceableError("it has the wrong shape")
        return tensor

    def compile(self, original: Function, formula: Function) -> Compiled:
        """Code that gives the values of `original`, from a trace of `formula`."""
        code = Compiled(original, self.x0, self.space, formula=formula)
        self.codes.append((code, self.at))
        return code

    def within(self, at: slice, space: Space) -> Self:
        """The compiler for functions of one stretch of the vector. It shares `codes`."""
        part = copy(self)
        part.x0, part.space = self.x0[at], space
        part.at = slice(self.at.start + at.start, self.at.start + at.stop)
        return part

    def _try(self, what: str, build: Callable[[], T]) -> T | None:
        try:
            return build()
        except UntraceableError as error:
            self.reasons.append(f"{what}, because {error}")
            return None
