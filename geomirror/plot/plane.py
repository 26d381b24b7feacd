"""Paths on a page: in two dimensions, and in the triangle of the 3-simplex."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from geomirror.arrays import Array, Function, Shape, floats
from geomirror.domains import REALS, Domain, Simplex
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError, MetricError, is_too_far
from geomirror.flows.trajectory import Trajectory
from geomirror.metrics.base import Metric
from geomirror.plot.style import labelled, line, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
) -> "Axes":
    """Draw paths in two dimensions, or on the simplex in three.

    Parameters
    ----------
    runs
        A `Result` made with `keep_path=True` or a `Trajectory`; a list of them; or a mapping
        from labels to them.
    fun
        An objective, whose contours are drawn underneath.
    metric
        A metric, whose balls of one radius are drawn as ellipses.
    """
    runs = labelled(runs)
    points = {name: _points(name, run) for name, run in runs.items()}
    page = Page(list(points.values()), metric.domain if metric else None)
    ax = new_axes(ax)
    page.frame(ax)
    with np.errstate(all="ignore"):
        if fun is not None:
            _contours(ax, page, fun)
        if metric is not None:
            _ellipses(ax, page, metric)
    flows = [name for name, run in runs.items() if isinstance(run, Trajectory)]
    reference = flows[0] if len(flows) == 1 < len(runs) else None
    for index, name in enumerate(name for name in runs if name != reference):
        style = line(index, marked=len(points[name]) <= 50 and name not in flows)
        ax.plot(*page.draw(points[name]).T, label=name, zorder=3, **style)
    if reference is not None:
        ax.plot(*page.draw(points[reference]).T, label=reference, color="black", linewidth=2)
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0.66, 0.95)}
    ax.legend(fontsize="small", **(beside if page.triangle else {}))
    return ax


class Page:
    """The map between points and the page, and the window that is shown."""

    def __init__(self, paths: list[Array], domain: Domain | None) -> None:
        every = np.concatenate(paths)
        on_simplex = every.shape[1:] == (3,) and all(map(Simplex().contains, every))
        self.domain = domain or (Simplex() if on_simplex else REALS)
        self.triangle = every.shape[1:] == (3,) and self.domain == Simplex()
        if not (self.triangle or every.shape[1:] == (2,)):
            raise ArgumentError(
                f"points of shape {every.shape[1:]} do not fit on a page; paths are drawn in two "
                "dimensions and on the simplex in three."
            )
        self.space = locate(self.domain, every[0])[0]
        drawn = CORNERS if self.triangle else every
        middle = (drawn.min(axis=0) + drawn.max(axis=0)) / 2
        half = (0.56 if self.triangle else 0.65) * (np.ptp(drawn, axis=0).max() or 1.0)
        self.low, self.high = middle - half, middle + half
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
            inset = 0 if count > 20 else (self.high - self.low) / count / 2
            axes = np.linspace(self.low + inset, self.high - inset, count).T
            points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        points = points[[self.space.interior(point) for point in points]]
        return self.draw(points), list(points)

    def frame(self, ax: "Axes") -> None:
        """Set the limits, and draw the triangle or label the axes."""
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect="equal")
        if not self.triangle:
            ax.set(xlabel="w[0]", ylabel="w[1]")
            self._edge(ax)
            return
        ax.set_axis_off()
        ax.fill(*CORNERS.T, fill=False, edgecolor="0.3", linewidth=0.8)
        for i, (corner, shift) in enumerate(zip(CORNERS, (-0.05, -0.05, 0.025), strict=True)):
            ax.text(corner[0], corner[1] + shift, f"w[{i}] = 1", ha="center", fontsize="small")

    def _edge(self, ax: "Axes") -> None:
        """Shade what is outside the domain."""
        x, y = np.meshgrid(*np.linspace(self.low, self.high, 80).T)
        room = np.array([self.space.room(w).min() for w in np.column_stack([x.flat, y.flat])])
        if room.min() < 0:
            ax.contourf(x, y, room.reshape(x.shape), [room.min(), 0], colors="0.92")


def _points(name: str, run: Any) -> Array:
    points = run.x if isinstance(run, Trajectory) else getattr(run, "path", None)
    if points is None:
        raise ArgumentError(f"{name} has no path; pass keep_path=True to minimize.")
    return points


def _sample(function: Function, w: Array, otherwise: Any) -> Any:
    """A backdrop is drawn only where its function is defined."""
    try:
        return function(w.copy())
    except Exception as error:
        if not (isinstance(error, MetricError) or is_too_far(error)):
            raise
        return otherwise


def _contours(ax: "Axes", page: Page, fun: Function) -> None:
    places, points = page.grid(60)
    values = [_sample(fun, w, math.nan) for w in points]
    heights = np.array([floats(v[0] if isinstance(v, tuple) else v).item() for v in values])
    keep = np.isfinite(heights)
    if keep.sum() > 100 and np.ptp(heights[keep]) > 0:
        levels = np.unique(np.quantile(heights[keep], np.linspace(0.1, 0.97, 12) ** 2))
        x, y = places[keep].T
        ax.tricontour(x, y, heights[keep], levels, colors="0.8", linewidths=0.7)


def _ellipses(ax: "Axes", page: Page, metric: Metric) -> None:
    count = 7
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
    radius = 0.36 * (page.high - page.low)[0] / count / longest
    for place, axes in shapes:
        outline = place[:, None] + radius * axes @ [np.cos(angles), np.sin(angles)]
        ax.fill(*outline, facecolor="#0072B214", edgecolor="#0072B255", linewidth=0.6)
