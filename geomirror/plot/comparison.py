"""The picture of a comparison."""

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from geomirror.arrays import Array, Function
from geomirror.domains import REALS
from geomirror.flows.trajectory import Trajectory
from geomirror.metrics.base import Metric
from geomirror.plot.plane import fits_on_a_page, paths
from geomirror.plot.style import line, new_axes, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(Protocol):
    """What is drawn of a comparison."""

    @property
    def steps(self) -> Array: ...
    @property
    def errors(self) -> dict[str, Array]: ...
    @property
    def orders(self) -> dict[str, float]: ...
    @property
    def exact(self) -> dict[str, bool]: ...
    @property
    def results(self) -> dict[str, Any]: ...
    @property
    def flow(self) -> Trajectory: ...


def order_text(comparison: Comparison, name: str) -> str:
    """A method's order, in a table or a legend."""
    order = comparison.orders[name]
    return "exact" if comparison.exact[name] else "n/a" if np.isnan(order) else f"{order:.2f}"


def errors(comparison: Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each method's distance from the flow against the step size."""
    ax = new_axes(ax)
    order = np.argsort(comparison.steps)
    steps = comparison.steps[order]
    for index, (name, values) in enumerate(comparison.errors.items()):
        text = order_text(comparison, name)
        label = f"{name} ({text if comparison.exact[name] else 'order ' + text})"
        shown = np.where(np.isfinite(values), np.maximum(values, 1e-17), np.nan)[order]
        ax.plot(steps, shown, label=label, **line(index, marked=True))
    ax.set(
        xscale="log", yscale="log", xlabel="step size η", ylabel="largest distance from the flow"
    )
    if len(steps) <= 8:
        ax.set_xticks(steps, [f"{step:.3g}" for step in steps])
        ax.set_xticks([], minor=True)
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    return ax


def overview(
    comparison: Comparison, fun: Function | None, metric: Metric | None, ax: Any
) -> "Axes":
    """The paths at the longest step that stays near the flow, beside the errors."""
    flow = comparison.flow
    if ax is None:
        ax = panels(
            1 + fits_on_a_page(getattr(flow.x, "shape", ())[1:], metric.domain if metric else REALS)
        )
    axes = list(np.ravel(ax))
    if len(axes) > 1:
        travel = np.ptp(flow.x, axis=0).max()
        near = np.max(list(comparison.errors.values()), axis=0) <= travel
        i = np.argmax(comparison.steps * near) if near.any() else np.argmin(comparison.steps)
        runs = {name: results[i] for name, results in comparison.results.items()}
        paths({**runs, "exact flow": flow}, fun=fun, metric=metric, ax=axes[0])
        axes[0].set_title(f"Paths at η = {comparison.steps[i]:.3g}")
    errors(comparison, ax=axes[-1]).set_title(f"Error up to time {flow.t[-1]:g}")
    return axes[0]
