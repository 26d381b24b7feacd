"""What the pictures have in common. Sizes, fonts and colours all come from `rcParams`.

A picture is made in three moves::

    picture = Picture(ax, keywords, xscale="log", xlabel="step size")
    picture.curve(x, y, "a label", marked=True)
    return picture.finish()
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geomirror.arrays import Array
from geomirror.errors import ArgumentError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Methods that coincide, as mirrorless and mirror descent do, stay apart by markers and dashes.
MARKERS = ("o", "s", "x", "^", "+", "v", "d")
DASHES = ("-", "-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), "--", "-.")
PANEL = (26, 27)  # the least width and height of a legible panel, in font sizes


def setting(name: str) -> Any:
    """One of the user's `rcParams`."""
    return require("matplotlib.pyplot", "plot").rcParams[name]


def ink(opacity: float = 1.0) -> tuple[float, float, float, float]:
    """The colour of the text, which shows on the user's background, dark or light."""
    colors = require("matplotlib.colors", "plot")
    return colors.to_rgba(setting("text.color"), opacity)


def panels(count: int, figsize: Any = None) -> list["Axes"]:
    """Axes in a new figure: side by side if there is room, and otherwise stacked.

    Without `figsize` the figure has the size in `rcParams`. Several panels widen matplotlib's own
    default, and make a size of the user's taller if they must: its width is that of a column.
    """
    pyplot = require("matplotlib.pyplot", "plot")
    size = setting("figure.figsize") if figsize is None else figsize
    if np.shape(size) != (2,) or np.asarray(size).dtype.kind not in "iuf" or not min(size) > 0:
        raise ArgumentError(f"figsize is {size!r}; it must be a width and a height in inches.")
    width, height = size
    narrowest, lowest = np.multiply(PANEL, setting("font.size") / 72)
    if figsize is None and list(size) == pyplot.rcParamsDefault["figure.figsize"]:
        width = max(width, count * 1.15 * height)
    rows = 1 if width >= count * narrowest else count
    if figsize is None and rows > 1:
        height = max(height, rows * lowest)
    layout = "tight" if setting("figure.autolayout") else "constrained"
    figure = pyplot.figure(figsize=(width, height), layout=layout)
    # The layout starts from these margins. Wide ones would push out a legend that has room.
    figure.subplotpars.update(left=0.12 / (count // rows), right=0.99, bottom=0.05, top=0.99)
    figure.subplotpars.update(wspace=0.1, hspace=0.1)
    return list(figure.subplots(rows, count // rows, squeeze=False).flat)


def thinned(places: Array, most: int) -> list[int]:
    """The indices of at most `most` points spread evenly along a curve, with both its ends.

    Matplotlib's fractional `markevery` does this too, but its memory grows with the curve's length
    times its points, and it drops the last.
    """
    (shown,) = np.nonzero(np.isfinite(places).all(axis=1))
    if len(shown) > most:
        places = places[shown] / (np.abs(places[shown]).max(axis=0) + 1e-300)
        strides = np.diff(places, axis=0, prepend=places[:1]) / (np.ptp(places, axis=0) + 1e-300)
        along = np.cumsum(np.hypot(*strides.T))
        marks = np.searchsorted(along, np.linspace(0, along[-1], most)[:-1])
        shown = np.unique([*shown[marks], shown[-1]])
    return [int(index) for index in shown]


class Picture:
    """Axes that are being drawn on, with the user's keywords.

    Parameters
    ----------
    ax
        The user's axes, or None for a new figure.
    keywords
        The user's: properties of the lines, properties of the axes, and `figsize`.
    **defaults
        Properties of the axes, which the user's override.
    """

    def __init__(self, ax: "Axes | None", keywords: Mapping[str, Any], **defaults: Any) -> None:
        self.style, self.properties, figsize = _sorted(keywords)
        if ax is None:
            ax = panels(1, figsize)[0]
        elif not isinstance(ax, require("matplotlib.axes", "plot").Axes):
            raise ArgumentError(f"ax is {ax!r:.80}; it must be one matplotlib Axes.")
        elif figsize is not None:
            raise ArgumentError("figsize sizes a new figure; pass it or ax, not both.")
        self.ax: Axes = ax
        # The scales are needed for drawing. Limits wait, for one alone would freeze the other.
        scales = {k: self.properties.pop(k) for k in ("xscale", "yscale") if k in self.properties}
        self._set(defaults | scales)

    def curve(
        self, x: Array, y: Array, label: str, *, marked: bool = False, **style: Any
    ) -> "Line2D":
        """Draw a curve in the axes' next colour. `style` gives way to the user's keywords."""
        index = len(self.ax.get_legend_handles_labels()[0]) % len(DASHES)
        ours: dict[str, Any] = {"linestyle": DASHES[index]} if DASHES[index] != "-" else {}
        if marked and setting("lines.marker") == "None":
            ours |= {"marker": MARKERS[index], "fillstyle": "none"}
        cycled = setting("axes.prop_cycle").keys
        ours = {name: value for name, value in ours.items() if name not in cycled}
        ours |= {"label": label} | style | self.style
        (line,) = self.ax.plot(x, y, **ours)
        if line.get_marker() != "None" and line.get_markevery() is None:
            side = min(self.ax.bbox.size) * 72 / self.ax.figure.dpi
            most = int(np.clip(side / (4 * line.get_markersize() + 1), 6, 12))
            with np.errstate(all="ignore"):
                places = self.ax.transScale.transform(np.column_stack([x, y]))
            line.set_markevery(thinned(places, most))
        return line

    def echo(self, x: Array, y: Array, of: "Line2D", **style: Any) -> "Line2D":
        """Draw a dotted companion of a curve, in its colour and with no entry in the legend."""
        line: Line2D = require("matplotlib.lines", "plot").Line2D(x, y)
        line.update_from(of)
        line.set(linestyle=":", label=f"_{of.get_label()}", markevery=of.get_markevery())
        line.set(**style)
        self.ax.add_line(line)
        self.ax.autoscale_view()
        return line

    def finish(self, keys: Sequence["Line2D"] = ()) -> "Axes":
        """Apply the user's properties, and add the legend, which ends with `keys`."""
        from geomirror.plot.legend import add_legend  # it imports matplotlib

        self._set(self.properties)
        add_legend(self.ax, keys)
        return self.ax

    def _set(self, properties: Mapping[str, Any]) -> None:
        for name, value in properties.items():
            try:
                self.ax.set(**{name: value})
            except (AttributeError, TypeError, ValueError) as error:
                raise ArgumentError(f"matplotlib refuses {name}={value!r:.80}: {error}") from None


def key(label: str, **style: Any) -> "Line2D":
    """An entry for the legend that explains a kind of line or marker, whatever its colour."""
    lines = require("matplotlib.lines", "plot")
    return lines.Line2D([], [], label=label, color=ink(), **style)


def _sorted(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any], Any]:
    """The keywords for lines, by their full names, those for the axes, and the figure's size."""
    pyplot = require("matplotlib.pyplot", "plot")
    normalize = require("matplotlib.cbook", "plot").normalize_kwargs
    style, properties = {}, {}
    for name, value in keywords.items():
        if hasattr(pyplot.Line2D, f"set_{name}"):
            style[name] = value
        elif hasattr(pyplot.Axes, f"set_{name}"):
            properties[name] = value
        elif name != "figsize":
            raise ArgumentError(
                f"{name} is not a keyword of this plot. It takes the properties of matplotlib's "
                "lines, such as color, and of its axes, such as title, and figsize."
            )
    try:
        style = normalize(style, pyplot.Line2D)
        pyplot.Line2D([], [], **style)
    except (AttributeError, TypeError, ValueError) as error:
        raise ArgumentError(f"matplotlib refuses the keywords {style}: {error}") from None
    return style, properties, keywords.get("figsize")
