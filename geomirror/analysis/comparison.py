"""What `compare` returns."""

import math
import pickle
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

from geomirror.arrays import Array, Function
from geomirror.errors import OR_BACKTRACK, require
from geomirror.flows.trajectory import Trajectory
from geomirror.metrics.base import Metric
from geomirror.plot.comparison import order_text, overview
from geomirror.points import Point, flatten
from geomirror.solve.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COSTS = ("gradients", "metric", "seconds")
PATH_TITLE = "Largest distance from the flow's curve, whatever the time"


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
    path_errors
        The largest distance of an iterate from the flow's curve, whatever the time. The flow is
        followed past the horizon while it heads for that iterate. A run that keeps to the curve,
        but is early or late on it, has a large error and a small path error.
    costs
        For each method, the "gradients", evaluations of the "metric" and "seconds" that the run at
        each step size took, with the checks at its start.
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
        The exact flow, at every time kη. If all methods are accelerated, that of the first.
    flows
        For each method, the flow that it was measured against.
    accelerated
        For each accelerated method, the r of its flow. Its iterate k belongs to the time k√η.
    geometry_term, objective_term
        G and O at `x0`, where the flow is w + ηv + ½η²(G + O) + O(η³). Natural gradient misses
        both, mirror descent only O.
    """

    steps: Array
    errors: dict[str, Array]
    path_errors: dict[str, Array] = field(default_factory=dict)
    costs: dict[str, dict[str, Array]] = field(default_factory=dict)
    orders: dict[str, float]
    exact: dict[str, bool]
    notes: tuple[str, ...] = ()
    results: dict[str, list[Result]]
    flow: Trajectory
    flows: dict[str, Trajectory] = field(default_factory=dict)
    accelerated: dict[str, float] = field(default_factory=dict)
    geometry_term: Point
    objective_term: Point
    _fun: Function | None
    _metric: Metric | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "flows", dict.fromkeys(self.errors, self.flow) | self.flows)

    def to_frame(self) -> Any:
        """A `pandas.DataFrame` with a row for each method and step size.

        Its columns are method, step, iterations, error, path_error, gradients, metric, seconds,
        order and exact. Its `to_csv` and `to_latex` write it out. This needs geomirror[tables].
        """
        pandas = require("pandas", "tables")
        frames = [
            pandas.DataFrame(
                {
                    "method": [name] * len(self.steps),
                    "step": self.steps,
                    "iterations": [result.nit for result in self.results[name]],
                    "error": errors,
                    "path_error": self.path_errors.get(name, math.nan),
                    **{cost: self.costs.get(name, {}).get(cost, math.nan) for cost in COSTS},
                    "order": self.orders[name],
                    "exact": self.exact[name],
                }
            )
            for name, errors in self.errors.items()
        ]
        return pandas.concat(frames, ignore_index=True)

    def plot(self, ax: Any = None, **keywords: Any) -> "Axes":
        """Draw the paths, where they fit on a page, beside the error against the step size.

        `ax` may be a pair of axes for the two, or one for the errors alone. The first axes are
        returned; the figure is their `.figure`. The keywords are matplotlib's.
        """
        return overview(self, self._fun, self._metric, ax, **keywords)

    def __repr__(self) -> str:
        lines = []
        for title, rows in self._tables().items():
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += [title, "", *("  ".join(map(str.rjust, row, widths)) for row in rows), ""]
        return "\n".join([*lines, *self._footer()])

    def _repr_html_(self) -> str:
        row = lambda tag, cells: "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
        tables = ""
        for title, (head, *body) in self._tables().items():
            rows = "".join(
                f"<tr>{html}</tr>" for html in [row("th", head), *(row("td", r) for r in body)]
            )
            tables += f"<table><caption>{title}</caption>{rows}</table>"
        return f"{tables}<p>{'<br>'.join(map(escape, self._footer()))}</p>"

    def __getstate__(self) -> dict[str, Any]:
        # The functions only decorate the plot, so a lambda need not keep the rest from pickling.
        state = vars(self).copy()
        for name in ("_fun", "_metric"):
            try:
                pickle.dumps(state[name])
            except (pickle.PicklingError, AttributeError, TypeError):
                state[name] = None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle may lack the fields that have defaults.
        vars(self).update(vars(Comparison(**state)))

    def _tables(self) -> dict[str, list[list[str]]]:
        title = f"Largest distance from the exact flow, up to time {self.flow.t[-1]:g}"
        orders = ["order", *(order_text(self, name) for name in self.orders)]
        tables = {title: [*self._rows(self.errors), orders]}
        if self.path_errors:
            tables[PATH_TITLE] = self._rows(self.path_errors)
        return tables

    def _rows(self, columns: dict[str, Array]) -> list[list[str]]:
        cell = lambda error: f"{error:.3e}" if error < math.inf else "failed"
        rows = [
            [f"{step:.4g}", *(cell(errors[i]) for errors in columns.values())]
            for i, step in enumerate(self.steps)
        ]
        return [["step", *map(str, columns)], *rows]

    def _explanation(self) -> list[str]:
        """Why the two tables differ, what the shortest step cost, and which flows were followed."""
        lines, i = [], int(np.argmin(self.steps))
        if self.path_errors:
            lines += [
                "The first table compares each iterate with the flow at its own time. A run can",
                "lie on the curve and still err there: it is early or late, on another clock.",
                "",
            ]
        if self.costs:
            width = max(len(str(name)) for name in self.costs)
            lines.append(f"Cost at step {self.steps[i]:.4g}:")
            lines += [
                f"  {name!s:{width}}  {cost['gradients'][i]:,} gradients, "
                f"{cost['metric'][i]:,} evaluations of the metric"
                for name, cost in self.costs.items()
            ]
            lines.append("")
        return lines + [
            f"{name} follows the accelerated flow with r = {r:g}, at time k * sqrt(step)."
            for name, r in self.accelerated.items()
        ]

    def _footer(self) -> list[str]:
        G, O = flatten(self.geometry_term)[0], flatten(self.objective_term)[0]  # noqa: E741
        notes = self._explanation()
        if len(self.accelerated) < len(self.errors):
            notes += [
                "Local error at x0, in units of step^2 / 2:",
                f"  geometry term   |G|     = {norm(G):.4g}",
                f"  objective term  |O|     = {norm(O):.4g}  (what mirror descent misses)",
                f"  both            |G + O| = {norm(G + O):.4g}  (what natural gradient misses)",
            ]
        for name, results in self.results.items():
            failed = [i for i, error in enumerate(self.errors[name]) if error == math.inf]
            if failed:
                i = failed[-1]
                cause = results[i].message.replace(OR_BACKTRACK, "")
                notes.append(f"{name} failed at step {self.steps[i]:.4g}: {cause}")
        return [*notes, *self.notes]
