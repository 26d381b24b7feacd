"""The pictures of a comparison."""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from geomirror.arrays import Array, Function
from geomirror.domains import REALS
from geomirror.errors import ArgumentError
from geomirror.flows.trajectory import Trajectory
from geomirror.metrics.base import Metric
from geomirror.plot.inputs import labelled, numbers
from geomirror.plot.plane import draw_paths, fits_on_a_page
from geomirror.plot.style import Picture, ink, key, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

COSTS = {"gradients": "gradients", "metric": "evaluations of the metric", "seconds": "seconds"}
STEP = r"step size $\eta$"
ZERO = 1e-17  # where an error of 0 is drawn, unless the units make all errors small
CHASM = 1e3  # the axis does not reach across an empty stretch of this ratio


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
    @property
    def flows(self) -> dict[str, Trajectory]: ...
    @property
    def accelerated(self) -> dict[str, float]: ...


class Errors(NamedTuple):
    """One method's errors against its steps or its costs."""

    x: Array
    in_time: Array
    off_path: Array | None = None
    exact: bool = False


def order_text(comparison: Comparison, name: str) -> str:
    """A method's order, in a table."""
    order = comparison.orders[name]
    return "exact" if comparison.exact[name] else "n/a" if np.isnan(order) else f"{order:.2f}"


def errors(comparison: Any, *, ax: "Axes | None" = None, **keywords: Any) -> "Axes":
    """Draw each method's distance from the flow against the step size.

    A method's line is its distance from the flow at the same time, and the dotted one its distance
    from the flow's curve, whatever the time. An error far below all others, as rounding is, becomes
    a triangle in a band at the foot of the axes.

    Parameters
    ----------
    comparison
        A `Comparison`; or a pair `(steps, errors)`, a list of pairs, or a mapping from labels.
    **keywords
        Properties of matplotlib's lines or axes, and `figsize`.
    """
    if not hasattr(comparison, "path_errors"):
        return _draw(_pairs(comparison, "steps"), STEP, ax, keywords)
    curves, off_path = {}, comparison.path_errors
    for name, values in comparison.errors.items():
        exact, order = comparison.exact[name], comparison.orders[name]
        label = _label(name, values, exact, *[f"order {order:.2f}"] * bool(np.isfinite(order)))
        curves[label] = Errors(comparison.steps, values, off_path.get(name), exact)
    return _draw(curves, STEP, ax, keywords)


def efficiency(
    comparison: Any, *, cost: str = "gradients", ax: "Axes | None" = None, **keywords: Any
) -> "Axes":
    """Draw each method's error against what it cost. At equal cost, the lowest curve is best.

    Parameters
    ----------
    comparison
        A `Comparison`; or a pair `(costs, errors)`, a list of pairs, or a mapping from labels.
    cost
        "gradients", "metric" (its evaluations) or "seconds".
    **keywords
        Properties of matplotlib's lines or axes, and `figsize`.
    """
    if not isinstance(cost, str) or cost not in COSTS:
        raise ArgumentError(f"cost is {cost!r:.80}; it must be one of {', '.join(COSTS)}.")
    if not hasattr(comparison, "path_errors"):
        return _draw(_pairs(comparison, "costs"), COSTS[cost], ax, keywords)
    if not comparison.costs:
        raise ArgumentError("this comparison was saved without its costs; run compare again.")
    curves = {}
    for name, values in comparison.errors.items():
        exact, costs = comparison.exact[name], comparison.costs[name][cost]
        label = _label(name, values, exact, *["no cost"] * (not np.any(costs)))
        curves[label] = Errors(costs, values, exact=exact)
    return _draw(curves, COSTS[cost], ax, keywords)


def overview(
    comparison: Comparison, fun: Function | None, metric: Metric | None, ax: Any, **keywords: Any
) -> "Axes":
    """The paths at the longest step that stays near the flow, beside the errors."""
    flow = comparison.flow
    if ax is None:
        shape = getattr(flow.x, "shape", ())[1:]
        count = 1 + fits_on_a_page(shape, metric.domain if metric else REALS)
        ax = panels(count, keywords.pop("figsize", None))
    axes = list(np.ravel(ax))
    if len(axes) not in (1, 2):
        raise ArgumentError(f"ax holds {len(axes)} axes; pass two, or one for the errors alone.")
    if len(axes) == 2:
        _paths(comparison, fun, metric, axes[0], keywords)
    errors(comparison, ax=axes[-1], **({"title": f"Error up to time {flow.t[-1]:g}"} | keywords))
    return axes[0]


def _paths(
    comparison: Comparison,
    fun: Function | None,
    metric: Metric | None,
    ax: "Axes",
    keywords: dict[str, Any],
) -> None:
    """Each run over the flow that it follows, which has a dot at the time of each marker."""
    steps, flow = comparison.steps, comparison.flow
    travel = np.ptp(flow.x, axis=0).max() if isinstance(flow.x, np.ndarray) else np.inf
    near = np.max(list(comparison.errors.values()), axis=0) <= travel
    i = np.argmax(steps * near) if near.any() else np.argmin(steps)
    runs = {name: results[i] for name, results in comparison.results.items()}
    rates = comparison.accelerated
    follows = {
        name: f"accelerated flow, $r = {rates[name]:g}$" if name in rates else "exact flow"
        for name in runs
    }
    flows = {label: comparison.flows[name] for name, label in follows.items()}
    # Limits and scales that suit the errors would not suit the paths.
    style = Picture(ax, keywords).style
    picture, lines = draw_paths(runs | flows, list(flows), fun, metric, ax, style)
    if "exact flow" in flows and not {"marker", "markevery"} & set(style):
        followers = [lines[name] for name in runs if name not in rates]
        _keep_time(followers, lines["exact flow"], flows["exact flow"].t / steps[i])
    ax.set_title(rf"Paths at $\eta$ = {steps[i]:.3g}")
    picture.finish()


def _keep_time(runs: list["Line2D"], flow: "Line2D", iterations: Array) -> None:
    """Mark the runs and the flow at the same times, so that a run that lags is seen to."""
    lengths = [len(run.get_xydata()) for run in runs]  # type: ignore[arg-type]
    marks: Any = runs[int(np.argmax(lengths))].get_markevery() or []
    for run, length in zip(runs, lengths, strict=True):
        run.set_markevery([k for k in marks if k < length])
    rows = [np.flatnonzero(np.isclose(iterations, k)) for k in marks]
    flow.set(marker=".", markevery=[int(row[0]) for row in rows if len(row)])
    flow.set_label(r"exact flow, $t = k\eta$")


def _label(name: str, values: Array, exact: bool, *notes: str) -> str:
    """A method's name with its notes. A failed run has no point, so the label must tell of it."""
    failed = int(np.isinf(values).sum())
    notes = ("exact",) * bool(exact) + notes + (f"{failed} failed",) * bool(failed)
    return f"{name} ({', '.join(notes)})" if notes else str(name)


def _pairs(items: Any, across: str) -> dict[str, Errors]:
    wanted, curves = f"a Comparison, or a pair ({across}, errors) of equal lengths", {}
    for name, item in labelled(items, 2, "method").items():
        pair = numbers(name, item, 2, wanted)
        finite = np.isfinite(pair).all(axis=0).any()
        if len(pair) != 2 or not finite or np.any(pair[0] <= 0) or np.any(pair[1] < 0):
            raise ArgumentError(
                f"{name or 'the first argument'} cannot be drawn; this plot takes {wanted}, with "
                f"positive {across}, no negative error, and some that are finite."
            )
        curves[name] = Errors(pair[0], pair[1])
    return curves


def _draw(
    curves: dict[str, Errors], xlabel: str, ax: "Axes | None", keywords: dict[str, Any]
) -> "Axes":
    picture = Picture(
        ax, keywords, xscale="log", yscale="log", xlabel=xlabel, ylabel="distance to flow"
    )
    drawn, companions, zero = [], [], _zero(curves)
    for label, (x, in_time, off_path, _) in curves.items():
        order = np.argsort(x, kind="stable")
        x = np.where(x > 0, x, np.nan)[order]
        drawn.append(picture.curve(x, _heights(in_time, zero)[order], label, marked=True))
        if off_path is not None:
            companions.append((x, _heights(off_path, zero)[order], drawn[-1]))
    dotted = [picture.echo(*each, markersize=each[2].get_markersize() / 2) for each in companions]
    keys = [key("at the same time", linestyle="-"), key("at its nearest point", linestyle=":")]
    if "ylim" not in keywords and picture.ax.get_yscale() == "log":
        measured = np.concatenate([[], *(c.in_time for c in curves.values() if not c.exact)])
        _sink(picture, drawn + dotted, measured[measured > zero])
    _tick(picture.ax)
    return picture.finish(keys if dotted else [])


def _zero(curves: dict[str, Errors]) -> float:
    """The least height that is drawn, which is far below the top of every inexact curve."""
    tops = [
        c.in_time[np.isfinite(c.in_time)].max(initial=0) for c in curves.values() if not c.exact
    ]
    return float(min([ZERO, *(1e-10 * top for top in tops if top > 0)]))


def _heights(values: Array, zero: float) -> Array:
    return np.where(np.isfinite(values), np.maximum(values, zero), np.nan)


def _sink(picture: Picture, lines: list["Line2D"], measured: Array) -> None:
    """Gather errors that lie far below the `measured` ones in a band at the foot of the axes."""
    points = [np.asarray(line.get_xydata()).T for line in lines]
    heights = np.concatenate([y[np.isfinite(y)] for _, y in points])
    floor = measured.min(initial=np.inf)
    for height in np.sort(heights)[::-1]:
        if floor / CHASM < height < floor:
            floor = height
    if floor == np.inf or heights.min() >= floor:
        return
    rows: dict[str, tuple[Line2D, list[float]]] = {}  # a method's two lines share a row
    for line, (x, y) in zip(lines, points, strict=True):
        if np.any(y < floor):
            rows.setdefault(str(line.get_label()).lstrip("_"), (line, []))[1].extend(x[y < floor])
    ax, gap = picture.ax, max(heights.max() / floor, 10) ** 0.07
    top, edge, foot = heights.max() * gap, floor / gap, floor / gap ** (2 + len(rows))
    marks = {"linestyle": "None", "marker": "v", "markersize": lines[0].get_markersize()}
    for row, (line, sunk) in enumerate(rows.values(), 1):
        x = np.unique(sunk)
        picture.echo(x, np.full(len(x), edge / gap**row), line, markevery=None, **marks)
    ax.axhspan(foot, edge, facecolor=ink(0.08), linewidth=0)
    ax.set_ylim(foot, top)
    # The band is off the scale, so its only tick is a bound on what it holds.
    bound = int(np.floor(np.log10(heights[heights < floor].max()))) + 1
    major, minor = (
        [tick for tick in ax.get_yticks(minor=minor) if edge < tick < top]
        for minor in (False, True)
    )
    labels = [f"$10^{{{np.log10(tick):.0f}}}$" for tick in major]
    ax.set_yticks([np.sqrt(foot * edge), *major], [f"$<10^{{{bound}}}$", *labels])
    ax.set_yticks(minor, minor=True)


def _tick(ax: "Axes") -> None:
    """Label a short logarithmic axis sparsely: matplotlib's minor labels collide in a column."""
    x = ax.dataLim.intervalx
    if ax.get_xscale() != "log" or not 0 < x[0] <= x[-1] <= 100 * x[0] < np.inf:
        return
    ticks = [m * 10.0**e for e in np.floor(np.log10(x[0])) + np.arange(4) for m in (1, 2, 5)]
    ticks = [tick for tick in ticks if x[0] / 1.001 <= tick <= x[-1] * 1.001]
    ticks = ticks[:: 1 + (len(ticks) > 5)] if len(ticks) > 1 else sorted({x[0], x[-1]})
    ax.set_xticks(ticks, [f"{tick:.3g}" if tick < 100 else f"{tick:.0f}" for tick in ticks])
    ax.tick_params(axis="x", which="minor", labelbottom=False)
