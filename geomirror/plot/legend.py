"""A legend that is never over a curve. Importing this module imports matplotlib."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox

PLACES = {
    "upper right": (1.0, 1.0),
    "upper left": (0.0, 1.0),
    "lower left": (0.0, 0.0),
    "lower right": (1.0, 0.0),
    "center left": (0.0, 0.5),
    "center right": (1.0, 0.5),
    "lower center": (0.5, 0.0),
    "upper center": (0.5, 1.0),
    "center": (0.5, 0.5),
}


class ClearLegend(Legend):
    """A legend in a free part of its axes, or else below them.

    Matplotlib's "best" place is the least covered, not a free one. The place is chosen whenever
    the legend is measured or drawn, so it stays free when the size, limits or curves change.
    """

    def __init__(self, ax: Axes, handles: Sequence[Any], labels: Sequence[str], ncols: int) -> None:
        super().__init__(ax, handles, labels, loc=(0, 0), ncols=ncols)
        self.home = ax
        self.first_choice = rcParams["legend.loc"]

    def draw(self, renderer: Any) -> None:
        """Move to a free place, and draw."""
        self.settle(renderer)
        super().draw(renderer)

    def get_tightbbox(self, renderer: Any = None) -> Bbox:
        """The box that a layout must make room for."""
        # A layout moves the axes a little after it has asked. With a wider berth here, a legend
        # that it left no room for below still fits inside when it is drawn.
        self.settle(renderer, berth=1.5)
        return self.get_window_extent(renderer)

    def remove(self) -> None:
        """Take the legend off its axes."""
        if self.home.get_legend() is self:
            self.home.legend_ = None
            self.home.stale = True

    def settle(self, renderer: Any = None, berth: float = 1.0) -> bool:
        """Move to the first free place, and say whether that is inside the axes."""
        ax, box = self.home, self.get_window_extent(renderer)
        point = ax.figure.dpi / 72
        gap = self.borderaxespad * self.prop.get_size_in_points() * point
        room = ax.bbox.padded(-gap)
        reach = max((line.get_markersize() + line.get_linewidth() for line in ax.lines), default=0)
        obstacles = list(_obstacles(ax, renderer))
        fits = box.width <= room.width and box.height <= room.height
        for name in sorted(PLACES, key=lambda name: name != self.first_choice) if fits else ():
            place = box.anchored(PLACES[name], room)
            around = place.padded(berth * reach * point / 2)
            if not any(path.intersects_bbox(around, filled=False) for path in obstacles):
                self._move(place.x0, place.y0)
                return True
        labels = ax.xaxis.get_tightbbox(renderer) if ax.axison else None
        top = min(ax.bbox.y0, labels.y0) if labels else ax.bbox.y0
        page, centred = ax.figure.bbox, ax.bbox.x0 + (ax.bbox.width - box.width) / 2
        left = max(min(centred, page.x1 - gap - box.width), page.x0 + point)
        self._move(left, top - gap - box.height)
        return False

    def _move(self, x: float, y: float) -> None:
        across, up = self.home.transAxes.inverted().transform((x, y))
        self.set_loc((float(across), float(up)))


def add_legend(ax: Axes, keys: Sequence[Line2D] = ()) -> None:
    """Give `ax` a legend of all that is labelled on it, and then of `keys`."""
    handles, labels = ax.get_legend_handles_labels()
    handles, labels = [*handles, *keys], [*labels, *(str(key.get_label()) for key in keys)]
    if not handles:
        return
    ax.apply_aspect()
    legend = ClearLegend(ax, handles, labels, 1)
    # A tall legend that fits now may not after the layout, and below it would crush the axes.
    if not legend.settle() or legend.get_window_extent().height > ax.bbox.height / 2:
        for ncols in range(2, len(handles) + 1):
            wider = ClearLegend(ax, handles, labels, ncols)
            if wider.get_window_extent().width > ax.bbox.width:
                break
            legend = wider
        if not legend.settle() and ax.figure.get_layout_engine() is None:
            _make_room(ax, legend)
    ax.legend_ = legend


def _make_room(ax: Axes, legend: Legend) -> None:
    """With no layout to do it, give up the foot of the axes to the legend, as to a colour bar."""
    spec = ax.get_subplotspec()
    whole = spec.get_position(ax.figure) if spec else ax.get_position(original=True)  # type: ignore[arg-type]
    needed = (ax.bbox.y0 - legend.get_window_extent().y0) / ax.figure.bbox.height
    foot = min(needed, 0.7 * whole.height)
    now = ax.get_position(original=True)
    ax.set_position(Bbox.from_extents(now.x0, whole.y0 + foot, now.x1, now.y1))
    ax.set_in_layout(True)  # set_position turns it off, but a later tight_layout should work


def _obstacles(ax: Axes, renderer: Any) -> Iterator[Path]:
    """What must stay visible, in pixels. Contours and filled shapes are only a backdrop."""
    outlines: list[Any] = [patch for patch in ax.patches if not patch.get_fill()]
    for artist in (*ax.lines, *outlines):
        yield from _pieces(artist.get_transform().transform(artist.get_path().vertices))
    for collection in ax.collections:
        if isinstance(collection, LineCollection):
            for segment in collection.get_segments():
                yield from _pieces(collection.get_transform().transform(segment.reshape(-1, 2)))
        elif isinstance(collection, PathCollection):
            yield from _pieces(
                collection.get_offset_transform().transform(collection.get_offsets())
            )
    for text in ax.texts:
        yield Path(text.get_window_extent(renderer).corners())


def _pieces(vertices: Any) -> Iterator[Path]:
    """The unbroken stretches of a curve."""
    for piece in np.split(vertices, np.flatnonzero(np.diff(np.isfinite(vertices).all(axis=1))) + 1):
        if len(piece) and np.isfinite(piece[0]).all():
            yield Path(np.vstack([piece, piece[-1:]]))  # a lone point needs a segment to be hit
