"""Many steps of a method at once, in native code.

The method's own rule is traced on symbols, so it has no second copy and cannot tell how it runs.
What has no formula, a dense solve or the frozen path, is an *aid*: the kernel computes it before
each step, and in the trace a stand-in answers with symbols for the result.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cached_property
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from geomirror.arrays import Array
from geomirror.errors import require
from geomirror.methods.task import Task
from geomirror.metrics.geometry import Geometry
from geomirror.native import workspace
from geomirror.native.compiler import build, constant, symbols
from geomirror.native.guards import GuardingTracer
from geomirror.native.objective import CompiledObjective
from geomirror.native.path import NativePath
from geomirror.native.stretch import Stretch
from geomirror.native.tracing import UntraceableError
from geomirror.native.workspace import Workspace

# From a task, a point, a state, a gradient and a step size to the next point and state.
Rule: TypeAlias = Callable[[Task, Array, Any, Array, float], tuple[Array, Any]]

# The size of a step's formula, with a shared sum counted each time that it is used.
MAX_SIZE = 2_000_000


class Sprinter:
    """Repeats a method's rule with the fixed step `eta`, where the task has been compiled.

    The method's state is None, or a pair of a tool (the geometry or a path) and a vector.
    """

    def __init__(self, task: Task, rule: Rule, eta: float) -> None:
        self.task, self.rule, self.eta = task, rule, eta
        self.tool: Any = None

    def run(
        self, w: Array, state: Any, gradient: Array, steps: int, tol: float
    ) -> tuple[Stretch, Any] | None:
        """Up to `steps` steps, as far as a residual of `tol`, and the state after them."""
        objective = self.task.objective
        if type(objective) is not CompiledObjective or objective.code.stale:
            return None
        self.tool, carried = state or (None, w)
        if (trace := self._trace) is None:
            return None
        shared, n = trace.shared, w.size
        shared.w[:], shared.carried[:], shared.gradient[:] = w, carried, gradient
        shared.links[workspace.RULE] = trace.code.address  # a path unlinks it for a single step
        rows = np.empty((steps, n + 2))
        taken = shared.run(rows, self.eta, tol)
        trace.count(taken)
        if not taken:
            return None
        objective.nfev += taken
        objective.njev += taken
        rows = rows[:taken]
        stretch = Stretch(rows[:, :n], rows[:, n], rows[:, n + 1], shared.gradient.copy())
        return stretch, state and (self.tool, shared.carried.copy())

    @cached_property
    def _trace(self) -> "Trace | None":
        task = self.task
        if task.penalty or task.space.chart(task.space.center).name not in workspace.CHARTS:
            return None
        # A closed form gives NumPy's own arithmetic, and costs less than a dense solve.
        for formulas in (task.geometry.formulas(), None):
            with suppress(UntraceableError):
                return Trace(task, self.rule, self.tool, formulas)
        return None


class Trace:
    """Code for one step of a rule, linked into a workspace with the objective's.

    Parameters
    ----------
    formulas
        The geometry on symbols, or None to leave its solve to the kernel.
    """

    def __init__(self, task: Task, rule: Rule, tool: Any, formulas: Geometry | None) -> None:
        self.task, self.rule, self.tool, self.formulas = task, rule, tool, formulas
        self.aid = workspace.NOTHING
        n, algebra = task.x0.size, require("symengine", "jit")
        self.tracer = GuardingTracer(algebra, constant, size=MAX_SIZE, kinks=True)
        outputs = self.tracer.run(self._step, symbols(1 + 4 * n))
        self.code = build((*outputs, self.tracer.verdict()), 1 + 4 * n, False)

        assert type(task.objective) is CompiledObjective
        objective, chart = task.objective.code, task.space.chart(task.space.center).name
        if self.aid == workspace.FOLLOW:
            self.shared: Workspace = tool.shared
        else:
            self.shared = Workspace(n, chart, self.aid, task.geometry.native)
        self.shared.link(workspace.RULE, self.code)
        self.shared.link(workspace.OBJECTIVE, objective.code)
        self.shared.links[workspace.SHY] = objective.branches  # as in `Compiled.evaluate`

    def count(self, steps: int) -> None:
        """Add the evaluations of the metric in the last sprint to its tally."""
        if self.aid == workspace.FOLLOW:
            self.tool.count(*self.shared.links[[workspace.FACTORS, workspace.SOLVES]].tolist())
        else:
            each = self.formulas.evaluations() if self.formulas else 1
            self.task.geometry.tally.count += each * steps

    def _step(self, inputs: Any) -> tuple[Any, Any]:
        eta, (w, carried, g, aid) = inputs[0], inputs[1:].reshape(4, -1)

        def stand_in(kind: int, *expected: Any) -> Callable[..., Any]:
            def answer(*arguments: Any) -> Any:
                if any(a is not b for a, b in zip(arguments, expected, strict=True)):
                    self.tracer.refuse("the kernel computes its aid for other arguments")
                self.aid = kind
                return aid.copy()

            return answer

        task, geometry = copy(self.task), self.task.geometry
        stands: Any = self.formulas or SimpleNamespace()
        if geometry.native and not self.formulas:
            stands.solve = stand_in(workspace.SOLVE, w, g)
        task.geometry, state = stands, None
        if self.tool is geometry:
            state = stands, carried
        elif isinstance(self.tool, NativePath) and self.tool.shared:
            follow = stand_in(workspace.FOLLOW, carried, g, eta)
            state = SimpleNamespace(advance=follow, chart=self.tool.chart), carried
        elif self.tool is not None:
            self.tracer.refuse("its state has no native counterpart")
        reached, state = self.rule(task, w, state, g, eta)
        return reached, state[1] if state else reached
