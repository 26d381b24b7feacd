"""Quantities along runs and flows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from geomirror.arrays import EPS, Array
from geomirror.errors import ArgumentError
from geomirror.plot.style import labelled, line, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(results: Any, *, minimum: float | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw f − f* against the iteration, on logarithmic axes.

    Parameters
    ----------
    results
        A `Result` or a `Certificate`, whose bound is dotted; a list; or a mapping from labels.
    minimum
        f* for results. By default the least value that any of them reached.
    """
    results, ax = labelled(results), new_axes(ax)
    histories = [each.history for each in results.values() if hasattr(each, "history")]
    least = min(map(np.min, histories), default=0.0) if minimum is None else minimum
    for index, (name, each) in enumerate(results.items()):
        if hasattr(each, "history"):
            t, gaps = np.arange(len(each.history), dtype=float), each.history - least
        else:
            t, gaps = each.t, _quantity(name, each, "gaps")
            ax.plot(t[t > 0], each.bound[t > 0], ":", color=line(index)["color"], linewidth=1)
        _draw(ax, index, name, t, gaps, abs(least))
    guessed = histories and minimum is None
    return _finish(ax, results, "f − least value found" if guessed else "f − f*")


def lyapunov(certificates: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the Lyapunov function of a `Certificate`, a list of them, or a mapping from labels."""
    certificates, ax = labelled(certificates), new_axes(ax)
    for index, (name, each) in enumerate(certificates.items()):
        _draw(ax, index, name, each.t, _quantity(name, each, "lyapunov"), 0.0)
    return _finish(ax, certificates, "Lyapunov function")


def energy(certificates: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the energy above f*, for a `Certificate`, a list of them, or a mapping from labels."""
    certificates, ax = labelled(certificates), new_axes(ax)
    for index, (name, each) in enumerate(certificates.items()):
        above = _quantity(name, each, "energy") - each.minimum
        _draw(ax, index, name, each.t, above, abs(each.minimum))
    return _finish(ax, certificates, "energy − f*")


def _draw(ax: "Axes", index: int, name: str, t: Array, values: Array, offset: float) -> None:
    """One curve. What is lost in rounding is left out, not drawn as if it had been measured."""
    visible = values > EPS * max(offset, abs(values[0]))
    ax.plot(t[t > 0], np.where(visible, values, np.nan)[t > 0], label=name, **line(index))


def _quantity(name: str, certificate: Any, quantity: str) -> Array:
    values = getattr(certificate, quantity, None)
    if values is None:
        raise ArgumentError(f"{name} has no {quantity}; certify an accelerated run or a flow.")
    return values


def _finish(ax: "Axes", curves: dict[str, Any], label: str) -> "Axes":
    times = getattr(next(iter(curves.values())), "t", np.arange(0))
    counted = np.array_equal(times, np.arange(len(times)))
    ax.set(xscale="log", xlabel="iteration" if counted else "time", ylabel=label)
    ax.set_yscale("log", nonpositive="mask")
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    return ax
