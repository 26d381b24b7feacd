"""What the pictures have in common."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from geomirror.errors import ArgumentError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which survive colour blindness. Methods that coincide, as mirrorless
# and mirror descent do, stay apart by their markers and dashes.
COLORS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "x", "^", "+", "v", "d")
DASHES = ("-", "-", "--", "-.", ":", "--", "-.")


def new_axes(ax: "Axes | None") -> "Axes":
    """`ax`, or axes in a figure of their own."""
    return ax if ax is not None else panels(1)[0]


def panels(count: int) -> list["Axes"]:
    """Axes side by side in a new figure."""
    pyplot = require("matplotlib.pyplot", "plot")
    size = (5.5 * count, 4.4)
    return list(pyplot.subplots(1, count, figsize=size, layout="constrained", squeeze=False)[1][0])


def line(index: int, *, marked: bool = False) -> dict[str, Any]:
    """How the curve with this index is drawn."""
    index %= len(COLORS)
    style = {"color": COLORS[index], "linestyle": DASHES[index], "linewidth": 1.4}
    marks = {"marker": MARKERS[index], "markersize": 5, "fillstyle": "none"}
    return style | marks if marked else style


def labelled(items: Any) -> dict[str, Any]:
    """One item, a list, or a mapping from labels, as a mapping from labels."""
    if isinstance(items, Mapping) and "x" not in items:  # a Result is itself a mapping
        return dict(items)
    items = items if isinstance(items, list | tuple) else [items]
    if not items:
        raise ArgumentError("there is nothing to plot; pass at least one result.")
    names = [getattr(item, "method", type(item).__name__).split("(")[0] for item in items]
    return {
        name if names.count(name) == 1 else f"{name} {names[: i + 1].count(name)}": item
        for i, (name, item) in enumerate(zip(names, items, strict=True))
    }
