"""Checking a metric tensor against the space's own distance."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geomirror.arrays import Array, dot, show
from geomirror.metrics.geomstats.charts import Chart
from geomirror.metrics.geomstats.lineage import author, depth, unscaled

# Lengths of the chords, in the metric. Truncation spoils long ones and rounding short ones.
LENGTHS = (1e-3, 1e-2, 1e-4, 1e-5, 1e-6, 1e-7)
AGREEMENT = 1e-4
DIRECTIONS = 2


def trial_points(chart: Chart) -> list[Array]:
    """Up to three generic points of the space, always the same ones."""
    rng, size = np.random.default_rng(0), chart.space.shape[0]
    points: list[Array] = []
    for scale in np.repeat([0.7, 0.1], 8):
        w = chart.domain.sample(size, rng, scale=scale)
        # A space that we do not know often wants some coordinates positive.
        points += [x for x in (w, np.abs(w)) if chart.holds(x)][:1]
        if len(points) == 3:
            break
    return points


def distance_of(metric: Any) -> Callable[[Array, Array], float] | None:
    """The squared distance, if it is a second account of this very metric.

    One that comes from integrating the metric is not, nor is a closed form that was inherited
    from above a subclass's new inner product.
    """
    own = unscaled(metric)
    method = min(("squared_dist", "dist"), key=lambda name: depth(own, name))
    if author(own, method) == "RiemannianMetric":
        if author(own, "log") in ("Connection", "RiemannianMetric"):
            return None
    elif any(
        author(own, formula) is None and depth(own, formula) < depth(own, method)
        for formula in ("inner_product", "metric_matrix")
    ):
        return None
    power = 2 if method == "dist" else 1
    return lambda a, b: float(np.ravel(getattr(metric, method)(a, b))[0]) ** power


def objection(apply: Callable[[Array, Array], Array], chart: Chart, w: Array) -> str | None:
    """How the tensor with the products `apply(w, v)` is wrong at `w`, if it is seen to be."""
    distance, rng = distance_of(chart.space.metric), np.random.default_rng(0)
    if distance is None:
        return None
    for _ in range(DIRECTIONS):
        v = chart.domain.tangent(rng.standard_normal(w.shape))
        v /= np.sqrt(dot(v, apply(w, v)))
        ratios = []
        for length in LENGTHS:
            a, b = w - length / 2 * v, w + length / 2 * v
            if not (chart.holds(a) and chart.holds(b)):
                continue
            try:
                ratios.append(distance(a, b) / length**2)
            except Exception:  # a distance that needs another backend is no evidence either way
                return None
            if abs(ratios[-1] - 1) < AGREEMENT:
                break
        else:
            if ratios:
                return (
                    f"at w = {show(w)} its dist makes a short step {np.sqrt(ratios[0]):.6g} times "
                    "as long as its inner product does"
                )
    return None
