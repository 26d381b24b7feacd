"""The picture of a stochastic comparison."""

from itertools import cycle
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from geomirror.arrays import Array
from geomirror.errors import ArgumentError
from geomirror.plot.style import Picture, key, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A method has a colour and a marker, and a batch has its dashes.
DASHES = ("-", "--", ":", "-.", (0, (8, 2)), (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3)))
MOST_TICKS = 6


class StochasticComparison(Protocol):
    """What is drawn of a stochastic comparison."""

    @property
    def steps(self) -> Array: ...
    @property
    def batches(self) -> Any: ...
    @property
    def errors(self) -> dict[str, Array]: ...
    @property
    def standard_errors(self) -> dict[str, Array]: ...
    @property
    def bias(self) -> dict[str, Array]: ...
    @property
    def bias_noise(self) -> dict[str, Array]: ...


def overview(comparison: StochasticComparison, ax: Any, keywords: dict[str, Any]) -> "Axes":
    """The mean distance from the flow, beside the bias if there is a second panel."""
    axes = panels(2, keywords.pop("figsize", None)) if ax is None else list(np.ravel(ax))
    if len(axes) not in (1, 2):
        raise ArgumentError(f"ax holds {len(axes)} axes; pass two, or one for the distance alone.")
    contents = (
        ("mean distance from the flow", comparison.errors, comparison.standard_errors),
        ("bias", comparison.bias, comparison.bias_noise),
    )
    for panel, (label, values, noise) in zip(axes, contents, strict=False):
        picture = Picture(
            panel, keywords, xscale="log", yscale="log", xlabel=r"step size $\eta$", ylabel=label
        )
        _draw(picture, comparison.steps, values, noise)
        styles = zip(comparison.batches, cycle(DASHES))
        picture.finish([key(f"batch {batch}", linestyle=dashes) for batch, dashes in styles])
    if len(axes) == 2:
        axes[0].get_legend().remove()  # type: ignore[union-attr]  # one serves both
    return axes[0]


def _draw(
    picture: Picture, steps: Array, values: dict[str, Array], noise: dict[str, Array]
) -> None:
    """A curve for each method and batch, with bars of one standard error. Failures leave gaps."""
    ax, order, bars = picture.ax, np.argsort(steps), []
    x = steps[order]
    for name, table in values.items():
        label = str(name) + " (some runs failed)" * bool(np.isinf(table).any())
        heights = np.where(np.isfinite(table) & (table > 0), table, np.nan)[order].T
        first = picture.curve(x, heights[0], label, marked=True, linestyle=DASHES[0])
        for j, (y, spread) in enumerate(zip(heights, noise[name][order].T, strict=True)):
            if j:
                style = {"linestyle": DASHES[j % len(DASHES)], "markevery": None} | picture.style
                picture.echo(x, y, first, **style | {"label": "_batch"})
            bars.append((np.maximum(y - spread, 0), y + spread, first))
    if not any(np.isfinite(high).any() for _, high, _ in bars):
        ax.set_ylim(0.1, 1)  # a logarithmic axis cannot scale itself to nothing
    ax.update_datalim(np.column_stack([x, np.ones(len(x))]), updatey=False)
    for _, high, _ in bars:
        ax.update_datalim(np.column_stack([x, high]))
    ax.autoscale_view()
    limits = ax.get_ylim()  # a bar that reaches down to 0 is not to stretch the axis
    for low, high, line in bars:
        color, width = line.get_color(), line.get_linewidth() / 2
        ax.vlines(x, np.maximum(low, limits[0]), high, color, linewidth=width)
    ax.set_ylim(limits, auto=None)
    if len(x) <= MOST_TICKS:
        ax.set_xticks(x, [f"{step:.3g}" for step in x])
        ax.set_xticks([], minor=True)
