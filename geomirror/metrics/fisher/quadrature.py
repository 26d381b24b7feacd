"""The moments of the score of one real variable, taken wherever there is mass or information.

All panels are evaluated in one call, which SciPy's routines cannot do.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, legder, leggauss, legvander
from numpy.typing import NDArray

from geomirror.arrays import Array, all_finite
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.metrics.fisher.ends import MOVES, End
from geomirror.metrics.fisher.landmarks import LADDER, Curve, Landmarks, find_landmarks
from geomirror.metrics.fisher.scores import LogProb, Points, Scores

MAX_PANELS = 2000
TOLERANCE = 1e-10
# A stretch with less than this share of the mass, and of each parameter's information, is left out.
NEGLIGIBLE = 1e-15
# A stretch over which log p changes by more than this starts as four panels, to save a round.
STEEP = 4.0
DIVERGES = (
    "the Fisher integral does not converge: the information is infinite, or log_prob is too "
    "noisy, as it is for a peak narrower than about 1e-11 of its position. Centre x, and compute "
    "log_prob in logarithms throughout."
)


class Integral(NamedTuple):
    """∫ rowᵀrow, the error of its diagonal, and the points and weights that gave it."""

    moments: Array
    error: Array
    scores: Scores
    xs: Points
    weights: Array


def integrate(
    log_p: LogProb, theta: Array, space: Space, interval: tuple[float, float]
) -> Integral | None:
    """The moments over `interval`, or None if no density is found in it."""
    density = lambda xs: log_p(theta, xs)
    marks = find_landmarks(density, interval, theta.ravel()[:8])
    if marks is None:
        return None
    xs, here = _survey(density, marks)
    if len(xs) < 2:
        return None
    widths = _widths(xs)
    mass = widths * np.exp(here)
    if not 0 < mass.sum() < math.inf:
        return None
    bulk = mass > 1e-9 * mass.sum()
    scores = Scores(log_p, theta, space, xs[bulk], widths[bulk] / mass.sum(), here[bulk])

    # The farther quartile, because all of the nearer one may be within rounding of an end.
    quartiles = xs[np.searchsorted(np.cumsum(mass), np.array([0.75, 0.25]) * mass.sum())]
    ends = [
        End(x, side, abs(quartile - x), scores)
        for x, side, quartile in zip(marks[:2], (1, -1), quartiles, strict=True)
        if math.isfinite(x)
    ]
    if any(end.is_cliff() for end in ends):
        raise MetricError(MOVES)
    for end in ends:
        xs = np.unique([end.at(1), end.at(4), *xs[end.side * (xs - end.at(4)) > 0]])
    if len(xs) < 5:
        raise MetricError(DIVERGES)

    breaks = _breaks(xs, scores.rows(xs, None if ends else here).value)
    moments, error, nodes, weights = _refine(scores, breaks)
    for end in ends:
        if end.at(1) in breaks:
            # The continuation is tested on one more panel, which quadrature can also do.
            rest = end.moments(1)
            panel = _panels(scores, np.sort([[end.at(1), end.at(4)]]))[0][0]
            moments, error = moments + rest, error + np.abs(np.diag(end.moments(4) - panel - rest))
    return Integral(moments, error, scores, nodes, weights)


def _survey(density: Curve, marks: Landmarks) -> tuple[Array, Array]:
    """Points at every scale around each landmark, as far out as √p is not 0, and log p there."""
    ends = [end for end in marks[:2] if math.isfinite(end)]
    anchors = np.unique([*ends, *marks.peaks])
    middles = [marks.low, *(anchors[1:] + anchors[:-1]) / 2, marks.high]
    parts = [np.array(middles)]
    for anchor, left, right in zip(anchors, middles[:-1], middles[1:], strict=True):
        distances = LADDER[16 * np.spacing(abs(anchor)) < LADDER]
        xs = anchor + np.concatenate([-distances, [0], distances])
        parts.append(xs[(left < xs) & (xs < right)])
    xs = np.unique(np.concatenate(parts))
    xs = xs[(marks.low < xs) & (xs < marks.high)]
    here = density(xs) if len(xs) else xs
    alive = _with_neighbours(np.exp(here / 2) > 0)
    return xs[alive], here[alive]


def _widths(xs: Array) -> Array:
    """The stretch that each point stands for."""
    return np.concatenate([xs[1:2] - xs[:1], (xs[2:] - xs[:-2]) / 2, xs[-1:] - xs[-2:-1]])


def _breaks(xs: Array, rows: Array) -> Array:
    """Those of `xs` that bound the stretches which matter, one to a stretch that is level."""
    shares = (np.sqrt(_widths(xs))[:, None] * rows) ** 2
    totals = shares.sum(axis=0)
    if not all_finite(totals) or (shares[np.abs(xs) >= LADDER[-1]] > TOLERANCE * totals).any():
        raise MetricError(DIVERGES)
    matters = _with_neighbours((shares > NEGLIGIBLE * totals).any(axis=1))
    xs, rows, sizes = xs[matters], rows[matters], np.sqrt(totals)
    differs = lambda a, b: (
        np.abs(rows[b] - rows[a]) * np.sqrt(xs[b, None] - xs[a, None]) > 1e-7 * sizes
    ).any(axis=-1)
    kept, last = [0], len(xs) - 1
    needed = differs(slice(None, -2), slice(2, None)).tolist()
    while kept[-1] + 2 <= last:
        if needed[kept[-1]]:
            kept.append(kept[-1] + 1)
            continue
        ahead = differs(kept[-1], slice(kept[-1] + 2, None))
        if not ahead.any():
            break
        kept.append(kept[-1] + 1 + int(ahead.argmax()))
    xs, heights = xs[[*kept, -1]], 2 * np.log(rows[[*kept, -1], 0])
    steep = np.abs(heights[1:] - heights[:-1]) > STEEP
    quarters = xs[:-1][steep, None] + (xs[1:] - xs[:-1])[steep, None] * [0.25, 0.5, 0.75]
    return np.unique(np.concatenate([xs, quarters.ravel()]))


def _with_neighbours(chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    padded = np.concatenate([[False], chosen, [False]])
    return np.asarray(padded[:-2] | padded[1:-1] | padded[2:])


def _refine(scores: Scores, breaks: Array) -> tuple[Array, Array, Array, Array]:
    """Halve panels until two rules agree: the moments, their error, the nodes and the weights."""
    panels = np.column_stack([breaks[:-1], breaks[1:]])
    total: Array = np.zeros((1 + len(scores.variations),) * 2)
    error, nodes, weights = np.zeros(len(total)), [], []
    for _ in range(60):
        fine, coarse, noise, xs, ws = _panels(scores, panels)
        size = np.sqrt(np.diag(total + fine.sum(axis=0)))
        blur = np.fmax(noise / size**2, 0).max(axis=1)[:, None, None]
        gaps = np.abs(fine - coarse)
        rough = np.any(gaps > (TOLERANCE + np.minimum(blur, 1e-7)) * np.outer(size, size), (1, 2))
        # A panel that cannot be halved again may hold a singularity, so all of it is in doubt.
        stuck = rough & (np.diff(panels)[:, 0] <= 16 * np.spacing(np.abs(panels).max(axis=1)))
        gaps[stuck], rough = np.abs(fine[stuck]), rough & ~stuck
        total = total + fine[~rough].sum(axis=0)
        error += (noise + np.einsum("pii->pi", gaps))[~rough].sum(axis=0)
        nodes.append(xs[~rough].ravel())
        weights.append(ws[~rough].ravel())
        if not rough.any():
            return total, error, np.concatenate(nodes), np.concatenate(weights)
        (low, high), middle = panels[rough].T, panels[rough].mean(axis=1)
        panels = np.column_stack([np.append(low, middle), np.append(middle, high)])
        if len(panels) > MAX_PANELS:
            break
    raise MetricError(DIVERGES)


def _panels(scores: Scores, panels: Array) -> tuple[Array, Array, Array, Array, Array]:
    """Each panel's moments by both rules, what the scores' errors add, and their mean rule."""
    (few, light), (xs, weights) = (_rule(panels, *rule) for rule in _rules())
    both = np.hstack([few, xs])
    rows, errors = (part.reshape(*both.shape, -1) for part in scores.rows(both.ravel()))
    first, second = rows[:, : few.shape[1]], rows[:, few.shape[1] :]
    errors = errors[:, few.shape[1] :]
    noise = np.einsum("pn,pni->pi", weights, errors * (2 * np.abs(second) + errors))
    gram = lambda w, r: (w[..., None] * r).transpose(0, 2, 1) @ r
    return gram(weights, second), gram(light, first), noise, both, np.hstack([light, weights]) / 2


def _rule(panels: Array, points: Array, weights: Array, slopes: Array) -> tuple[Array, Array]:
    """The nodes on each panel, and weights that are right for them as they were rounded."""
    low = panels[:, :1]
    half = (panels[:, 1:] - low) / 2
    xs = low + half * (1 + points)
    actual = (xs - low) / half - 1
    shifts = actual - points
    shift = np.abs(shifts).max(axis=1)
    # A first-order correction is exact to rounding for a slight shift, and needs no solve.
    slight = shift < 1e-9
    table = weights - np.where(slight[:, None], weights * shifts, 0) @ slopes
    moved = ~slight & (shift < 5e-3)
    if moved.any():
        table[moved] = _weights(actual[moved])
    return xs, half * table


@cache
def _rules() -> list[tuple[Array, Array, Array]]:
    """Lobatto's rule and a finer one of Gauss's: nodes, weights and differentiation matrix.

    The end nodes are a hair inside: a jump cannot hide beside the end of a panel, and a kink at
    the end is not sampled.
    """
    points = np.hstack([-1 + 1e-9, Legendre.basis(12).deriv().roots(), 1 - 1e-9])
    return [(xs, ws, _slopes(xs)) for xs, ws in ((points, _weights(points)), leggauss(17))]


def _slopes(points: Array) -> Array:
    """The matrix that takes a polynomial's values at `points` to its slopes there."""
    n = len(points)
    derivatives = legvander(points, n - 2) @ legder(np.eye(n))
    return np.asarray(derivatives @ np.linalg.inv(legvander(points, n - 1)))


def _weights(points: Array) -> Array:
    """The weights on [−1, 1] that integrate the polynomial through `points`."""
    return 2 * np.linalg.inv(legvander(points, points.shape[-1] - 1))[..., 0, :]
