"""What `compare` returns."""

import math
import pickle
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from numpy.linalg import norm

from geomirror.arrays import Array, Function
from geomirror.flows.trajectory import Trajectory
from geomirror.metrics.base import Metric
from geomirror.plot.comparison import order_text, overview
from geomirror.points import Point, flatten
from geomirror.solve.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """How far each discretization strays from the flow. `print` it for a table.

    Attributes
    ----------
    steps
        The step sizes η.
    errors
        For each method and step size, the largest Euclidean distance between iterate k and the
        flow at time kη, or infinity where the run failed.
    orders
        The slope of log error against log η over the four shortest steps whose errors could be
        measured. It is NaN where the method is exact, or where those do not lie on a line.
    exact
        Whether the method's errors are only those of rounding and of the integrators, in every
        coordinate. Errors that are merely too small to see do not make a method exact.
    notes
        Sentences on what could not be measured, and why.
    results
        For each method, the run at each step size, with its path.
    flow
        The exact flow, at every time kη.
    geometry_term, objective_term
        G and O at `x0`, where the flow is w + ηv + ½η²(G + O) + O(η³). Natural gradient misses
        both, mirror descent only O.
    """

    steps: Array
    errors: dict[str, Array]
    orders: dict[str, float]
    exact: dict[str, bool]
    notes: tuple[str, ...] = ()  # the default also serves pickles that have none
    results: dict[str, list[Result]]
    flow: Trajectory
    geometry_term: Point
    objective_term: Point
    _fun: Function | None
    _metric: Metric | None

    def plot(self, ax: Any = None) -> "Axes":
        """Draw the paths, where they fit on a page, beside the error against the step size.

        `ax` may be a pair of axes for the two, or one for the errors alone. The first axes are
        returned; the figure is their `.figure`.
        """
        return overview(self, self._fun, self._metric, ax)

    def __repr__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join([self._title(), "", *lines, "", *self._footer()])

    def _repr_html_(self) -> str:
        head, *body = self._table()
        row = lambda tag, cells: "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
        rows = "".join(
            f"<tr>{html}</tr>" for html in [row("th", head), *(row("td", r) for r in body)]
        )
        notes = "<br>".join(map(escape, self._footer()))
        return f"<table><caption>{self._title()}</caption>{rows}</table><p>{notes}</p>"

    def __getstate__(self) -> dict[str, Any]:
        # The functions only decorate the plot, so a lambda need not keep the rest from pickling.
        state = vars(self).copy()
        for name in ("_fun", "_metric"):
            try:
                pickle.dumps(state[name])
            except (pickle.PicklingError, AttributeError, TypeError):
                state[name] = None
        return state

    def _title(self) -> str:
        return f"Largest distance from the exact flow, up to time {self.flow.t[-1]:g}"

    def _table(self) -> list[list[str]]:
        cell = lambda error: f"{error:.3e}" if error < math.inf else "failed"
        rows = [
            [f"{step:.4g}", *(cell(errors[i]) for errors in self.errors.values())]
            for i, step in enumerate(self.steps)
        ]
        return [
            ["step", *self.errors],
            *rows,
            ["order", *(order_text(self, name) for name in self.orders)],
        ]

    def _footer(self) -> list[str]:
        G, O = flatten(self.geometry_term)[0], flatten(self.objective_term)[0]  # noqa: E741
        notes = [
            "Local error at x0, in units of step^2 / 2:",
            f"  geometry term   |G|     = {norm(G):.4g}",
            f"  objective term  |O|     = {norm(O):.4g}  (what mirror descent misses)",
            f"  both            |G + O| = {norm(G + O):.4g}  (what natural gradient misses)",
        ]
        for name, results in self.results.items():
            failed = [i for i, error in enumerate(self.errors[name]) if error == math.inf]
            if failed:
                i = failed[-1]
                notes.append(f"{name} failed at step {self.steps[i]:.4g}: {results[i].message}")
        return [*notes, *self.notes]
