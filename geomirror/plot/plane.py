"""Paths on a page: in two dimensions, and in the triangle of the 3-simplex."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import OptimizeResult

from geomirror.arrays import Array, Function, Shape, floats
from geomirror.domains import REALS, Domain, Simplex
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError, MetricError, is_too_far
from geomirror.flows.trajectory import Trajectory
from geomirror.metrics.base import Metric, as_metric
from geomirror.plot.inputs import labelled, numbers
from geomirror.plot.style import Picture, ink, setting
from geomirror.points import is_tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, math.sqrt(3) / 2]])


def fits_on_a_page(shape: Shape, domain: Domain) -> bool:
    """Whether `paths` can draw such points."""
    return shape == ((3,) if domain == Simplex() else (2,))


def paths(
    runs: Any,
    *,
    fun: Function | None = None,
    metric: Metric | None = None,
    ax: "Axes | None" = None,
    **keywords: Any,
) -> "Axes":
    """Draw paths in two dimensions, or on the simplex in three.

    Parameters
    ----------
    runs
        A `Result` made with `keep_path=True`, a `Trajectory`, or points, one to a row of an array
        or in a list; a list of them; or a mapping from labels to them.
    fun
        An objective, whose contours are drawn underneath.
    metric
        A metric, whose balls of one radius are drawn as ellipses.
    **keywords
        Properties of matplotlib's lines or axes, and `figsize`.
    """
    runs = labelled(runs, 2, "path")
    flows = [name for name, run in runs.items() if isinstance(run, Trajectory)]
    references = flows if len(flows) == 1 < len(runs) else []
    return draw_paths(runs, references, fun, metric, ax, keywords)[0].finish()


def draw_paths(
    runs: dict[str, Any],
    references: list[str],
    fun: Function | None,
    metric: Metric | None,
    ax: "Axes | None",
    keywords: dict[str, Any],
) -> tuple[Picture, dict[str, "Line2D"]]:
    """The unfinished picture and its lines. The `references` go underneath, in the text's ink."""
    if not (fun is None or callable(fun)):
        raise ArgumentError(f"fun is {fun!r:.80}; it must be a function of a point.")
    metric = None if metric is None else as_metric(metric)
    points = {name: _points(name, run) for name, run in runs.items()}
    page = Page(list(points.values()), metric.domain if metric else None)
    picture = Picture(ax, keywords)
    page.frame(picture.ax)
    with np.errstate(all="ignore"):
        if fun is not None:
            _contours(picture.ax, page, fun)
        if metric is not None:
            _ellipses(picture.ax, page, metric)
    lines = {}
    for name in (name for name in runs if name not in references):
        x, y = page.draw(points[name]).T
        marked = not isinstance(runs[name], Trajectory)
        lines[name] = picture.curve(x, y, name, marked=marked, zorder=3)
    for index, name in enumerate(references):
        x, y = page.draw(points[name]).T
        color = ink(1 / (1 + index))
        lines[name] = picture.curve(x, y, name, color=color, linestyle="-", marker="None")
    return picture, lines


class Page:
    """The map between points and the page, and the window that is shown."""

    def __init__(self, paths: list[Array], domain: Domain | None) -> None:
        if len(shapes := sorted({path.shape[1:] for path in paths})) > 1:
            raise ArgumentError(f"the paths have points of shapes {shapes}; draw each kind apart.")
        every = np.concatenate(paths)
        every = every[np.isfinite(every).all(axis=1)]
        if not len(every):
            raise ArgumentError("no point of the paths is finite, so there is nothing to draw.")
        on_simplex = every.shape[1:] == (3,) and all(map(Simplex().contains, every))
        self.domain = domain or (Simplex() if on_simplex else REALS)
        self.triangle = every.shape[1:] == (3,) and self.domain == Simplex()
        if not (self.triangle or every.shape[1:] == (2,)):
            raise ArgumentError(
                f"points of shape {every.shape[1:]} do not fit on a page; paths are drawn in two "
                "dimensions and on the simplex in three. Pass one point to a row, or two of the "
                "coordinates, as in path[:, :2]."
            )
        self.space = locate(self.domain, every[0])[0]
        drawn = CORNERS if self.triangle else every
        self.held = np.array([drawn.min(axis=0), drawn.max(axis=0)])
        self.low, self.high = self._window(1.0)
        # The derivative of the point with respect to its place on the page.
        self.basis = (
            np.linalg.pinv(CORNERS - CORNERS.mean(axis=0)).T if self.triangle else np.eye(2)
        )

    def draw(self, points: Array) -> Array:
        """Where the points are on the page."""
        return points @ CORNERS if self.triangle else points

    def grid(self, count: int) -> tuple[Array, list[Array]]:
        """Evenly spread places inside the domain, and their points."""
        if self.triangle:
            weights = [(i, j, count - 1 - i - j) for i in range(count) for j in range(count - i)]
            points = (np.array(weights) + (0.02 if count > 20 else 0.6)).astype(float)
            points /= points.sum(axis=1, keepdims=True)
        else:
            size = self.high - self.low
            counts = np.round(count * size / size[1]).astype(int) if size.all() else [count] * 2
            inset = 0 if count > 20 else size / counts / 2
            axes = map(np.linspace, self.low + inset, self.high - inset, counts)
            points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        points = points[[self.space.interior(point) for point in points]]
        return self.draw(points), list(points)

    def frame(self, ax: "Axes") -> None:
        """Fit the window to the axes, and draw the triangle or label the axes."""
        for line in ax.lines:  # what an earlier call drew stays in view
            earlier = np.asarray(line.get_xydata())
            if line.get_transform() is ax.transData:
                self.held = np.vstack([self.held, earlier[np.isfinite(earlier).all(axis=1)]])
        width, height = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size)
        self.low, self.high = self._window(float(np.clip(width / height, 1, 1.7)))
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect="equal")
        if not self.triangle:
            ax.set(xlabel="$w_0$", ylabel="$w_1$")
            self._edge(ax)
            return
        ax.set_axis_off()
        ax.fill(*CORNERS.T, fill=False, edgecolor=ink(0.7), linewidth=setting("axes.linewidth"))
        sides = (("left", "top", -4), ("right", "top", -4), ("center", "bottom", 3))
        for i, (corner, (ha, va, rise)) in enumerate(zip(CORNERS, sides, strict=True)):
            ax.annotate(f"$w_{i} = 1$", corner, (0, rise), textcoords="offset points", ha=ha, va=va)

    def _window(self, aspect: float) -> tuple[Array, Array]:
        """The corners of a window around the paths that is `aspect` times as wide as high."""
        shape = np.array([aspect, 1.0])
        half = 0.62 * ((np.ptp(self.held, axis=0) / shape).max() or 1.0) * shape
        middle = (self.held.min(axis=0) + self.held.max(axis=0)) / 2
        return middle - half, middle + half

    def _edge(self, ax: "Axes") -> None:
        """Shade what is outside the domain."""
        x, y = np.meshgrid(*np.linspace(self.low, self.high, 80).T)
        room = np.array([self.space.room(w).min() for w in np.column_stack([x.flat, y.flat])])
        if room.min() < 0:
            ax.contourf(x, y, room.reshape(x.shape), [room.min(), 0], colors=[ink(0.08)])


def _points(name: str, run: Any) -> Array:
    if isinstance(run, Trajectory | OptimizeResult):
        run = run.x if isinstance(run, Trajectory) else run.get("path")
        if run is None:
            raise ArgumentError(f"{name} has no path; pass keep_path=True to minimize.")
        if is_tree(run):
            raise ArgumentError(
                f"the points of {name} are made of several arrays; pass two of their coordinates, "
                "as an array with one point to a row."
            )
    return numbers(name, run, 2, "a Result, a Trajectory, or vectors, one to a row")


def _hairline() -> float:
    return float(setting("lines.linewidth")) * 0.4


def _sample(function: Function, w: Array, otherwise: Any) -> Any:
    """A backdrop is drawn only where its function is defined."""
    try:
        return function(w.copy())
    except Exception as error:
        if not (isinstance(error, MetricError) or is_too_far(error)):
            raise
        return otherwise


def _contours(ax: "Axes", page: Page, fun: Function) -> None:
    places, points = page.grid(60 if page.triangle else 50)
    values = [_sample(fun, w, math.nan) for w in points]
    values = [floats(v[0] if isinstance(v, tuple) else v, "fun(w)") for v in values]
    if any(value.size != 1 for value in values):
        raise ArgumentError("fun must return one number, or that and the gradient in a tuple.")
    heights = np.array([value.item() for value in values])
    keep = np.isfinite(heights)
    if keep.sum() > 100 and np.ptp(heights[keep]) > 0:
        levels = np.unique(np.quantile(heights[keep], np.linspace(0.1, 0.97, 12) ** 2))
        x, y = places[keep].T
        ax.tricontour(x, y, heights[keep], levels, colors=[ink(0.2)], linewidths=_hairline())


def _ellipses(ax: "Axes", page: Page, metric: Metric) -> None:
    count = 7 if page.triangle else 6
    angles = np.linspace(0, 2 * math.pi, 60)
    shapes = []
    for place, w in zip(*page.grid(count), strict=True):
        H = _sample(metric.matrix, w, None)
        if H is not None and np.isfinite(H).all():
            values, vectors = np.linalg.eigh(page.basis.T @ H @ page.basis)
            if values[0] > 0:
                shapes.append((place, vectors / np.sqrt(values)))
    if not shapes:
        return
    longest = max(np.linalg.norm(axes, 2) for _, axes in shapes)
    radius = 0.36 * (page.high - page.low)[1] / count / longest
    for place, axes in shapes:
        outline = place[:, None] + radius * axes @ [np.cos(angles), np.sin(angles)]
        ax.fill(*outline, facecolor=ink(0.05), edgecolor=ink(0.25), linewidth=_hairline())
