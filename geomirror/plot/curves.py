"""Quantities along runs and flows."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geomirror.arrays import EPS, Array, finite_floats
from geomirror.errors import ArgumentError
from geomirror.plot.inputs import is_plain, labelled, numbers
from geomirror.plot.style import Picture, key

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Series(NamedTuple):
    """Values at times, the offset that is drawn as zero, and a bound on their excess."""

    t: Array
    values: Array
    offset: float = 0.0
    bound: Array | None = None


def convergence(
    results: Any, *, minimum: float | None = None, ax: "Axes | None" = None, **keywords: Any
) -> "Axes":
    """Draw f − f* against the iteration, on logarithmic axes.

    Parameters
    ----------
    results
        A `Result`, the values of f at iterations 0, 1, …, or a `Certificate`, whose bound is
        dotted; a list of them; or a mapping from labels to them.
    minimum
        f* for results and values. By default the least value that any of them reached.
    **keywords
        Properties of matplotlib's lines or axes, and `figsize`.
    """
    results = labelled(results, 1, "run")
    wanted = "a Result, a Certificate, or one value of f for each iteration"
    histories = {
        name: numbers(name, getattr(each, "history", each), 1, wanted)
        for name, each in results.items()
        if not hasattr(each, "gaps")
    }
    least = _least(list(histories.values()), minimum)
    series = {
        name: Series(np.arange(len(histories[name]), dtype=float), histories[name] - least, least)
        if name in histories
        else Series(each.t, each.gaps, each.minimum, each.bound)
        for name, each in results.items()
    }
    guessed = histories and minimum is None
    return _draw(series, results, "$f$ $-$ least found" if guessed else "$f - f^*$", ax, keywords)


def lyapunov(certificates: Any, *, ax: "Axes | None" = None, **keywords: Any) -> "Axes":
    """Draw the Lyapunov function of a `Certificate`, or its values at iterations 0, 1, ….

    Lists, mappings from labels and keywords are as for `convergence`.
    """
    certificates = labelled(certificates, 1, "run")
    series = {name: _quantity(name, each, "lyapunov") for name, each in certificates.items()}
    return _draw(series, certificates, "Lyapunov function", ax, keywords)


def energy(certificates: Any, *, ax: "Axes | None" = None, **keywords: Any) -> "Axes":
    """Draw the energy above f* of a `Certificate`, or its values at iterations 0, 1, ….

    Lists, mappings from labels and keywords are as for `convergence`.
    """
    certificates, series = labelled(certificates, 1, "run"), {}
    for name, each in certificates.items():
        t, values, *_ = _quantity(name, each, "energy")
        least = getattr(each, "minimum", 0.0) if hasattr(each, "gaps") else 0.0
        series[name] = Series(t, values - least, least)
    return _draw(series, certificates, "energy $-$ $f^*$", ax, keywords)


def _least(histories: list[Array], minimum: float | None) -> float:
    if minimum is None:
        return float(
            min((h[np.isfinite(h)].min() for h in histories if np.isfinite(h).any()), default=0)
        )
    least = finite_floats(minimum, "minimum")
    if least.size != 1:
        raise ArgumentError(f"minimum has shape {least.shape}; it must be one number, f*.")
    return float(least.item())


def _quantity(name: str, item: Any, quantity: str) -> Series:
    if is_plain(item):
        values = numbers(name, item, 1, "a Certificate, or one value for each iteration")
        return Series(np.arange(len(values), dtype=float), values)
    if getattr(item, quantity, None) is None:
        raise ArgumentError(f"{name} has no {quantity}; certify an accelerated run or a flow.")
    return Series(item.t, getattr(item, quantity))


def _visible(series: Series) -> Array:
    """What is lost in rounding is left out, not drawn as if it had been measured."""
    finite = series.values[np.isfinite(series.values)]
    rounding = EPS * max(abs(series.offset), abs(finite[0]) if len(finite) else 0)
    return np.where(np.isfinite(series.values) & (series.values > rounding), series.values, np.nan)


def _draw(
    series: dict[str, Series],
    items: dict[str, Any],
    ylabel: str,
    ax: "Axes | None",
    keywords: dict[str, Any],
) -> "Axes":
    log_x, log_y = (keywords.get(scale, "log") == "log" for scale in ("xscale", "yscale"))
    heights = {name: _visible(each) if log_y else each.values for name, each in series.items()}
    starts = {name: int(np.sum(each.t <= 0)) if log_x else 0 for name, each in series.items()}
    if all(map(is_plain, items.values())) and not any(
        np.isfinite(heights[name][starts[name] :]).any() for name in series
    ):
        raise ArgumentError(
            "none of the values can be drawn: logarithmic axes show only what is finite and above "
            'the minimum, from iteration 1 on. Pass a lower minimum, or yscale="linear".'
        )
    counted = all(np.array_equal(each.t, np.arange(len(each.t))) for each in series.values())
    xlabel = "iteration" if counted else "time"
    picture = Picture(ax, keywords, xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    for name, (t, _, _, bound) in series.items():
        shown = slice(starts[name], None)
        curve = picture.curve(t[shown], heights[name][shown], name)
        if bound is not None:
            picture.echo(t[shown], bound[shown], curve, marker="None")
            curve.remove()
            picture.ax.add_line(curve)  # over its bound
    bounded = any(each.bound is not None for each in series.values())
    return picture.finish([key("bound", linestyle=":")] if bounded else [])
