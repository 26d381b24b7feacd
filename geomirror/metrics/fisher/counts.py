"""The moments of the score of an integer variable, taken wherever there is mass or information.

A short run of integers is summed term by term. A long one is summed through the polynomial that
interpolates it at a few integers, and is halved until two such rules agree.
"""

import math
from typing import Any

import numpy as np

from geomirror.arrays import EPS, Array, all_finite, floats
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.metrics.fisher.landmarks import Curve, find_landmarks
from geomirror.metrics.fisher.quadrature import MAX_PANELS, TOLERANCE, Integral
from geomirror.metrics.fisher.scores import LogProb, Scores

# Past this, neighbouring integers are not all floats.
LARGEST = 2.0**52
# The longest run that is summed term by term; in a longer one the rounded nodes are distinct.
SHORT = 128
NODES = (12, 17)
UNSETTLED = (
    "the sum over the integers does not converge: the tail is too heavy, the information is "
    "infinite, or log_prob is too noisy at large x. Compute log_prob without cancellation, or "
    "truncate the distribution and normalize it."
)


def sum_counts(
    log_p: LogProb, theta: Array, space: Space, interval: tuple[float, float]
) -> Integral | None:
    """The moments over the integers of `interval`, or None if none of them has probability."""
    low, high = np.clip(interval, -LARGEST, LARGEST)
    density = lambda xs: log_p(theta, floats(np.clip(np.round(xs), low, high)))
    runs = _runs(density, low, high, theta.ravel()[:8])
    if not len(runs):
        return None
    xs, weights, _ = _rule(runs, NODES[0])
    here = density(xs)
    mass = weights * np.exp(here)
    if not 0 < mass.sum() < math.inf:
        return None
    bulk = mass > 1e-9 * mass.sum()
    scores = Scores(log_p, theta, space, xs[bulk], weights[bulk] / mass.sum(), here[bulk])
    found = _refine(scores, runs)

    cuts = np.array([cut for cut, end in zip((low, high), interval, strict=True) if cut != end])
    if len(cuts):
        rest = LARGEST * np.sum(scores.rows(cuts).value ** 2, axis=0)
        if not np.all(rest <= TOLERANCE * np.diag(found.moments)):
            raise MetricError(UNSETTLED)
    found.error[0] += _rounding(xs[mass.argmax()])
    return found


def _runs(density: Curve, low: float, high: float, hints: Array) -> Array:
    """Rows (first, last + 1) that double in length away from each peak, while √p is not 0."""
    marks = find_landmarks(density, (low - 0.5, high + 0.5), hints)
    if marks is None:
        return np.empty((0, 2))
    anchors = np.round([0, *marks.peaks, *(end for end in marks[:2] if abs(end) < LARGEST)])
    distances = 2.0 ** np.arange(4, 54)
    breaks = np.add.outer(anchors, np.concatenate([-distances, [0], distances]))
    breaks = np.unique(np.clip([low, *breaks.ravel(), high + 1], low, high + 1))
    alive = (np.exp(density(breaks) / 2) > 0) | (np.exp(density(breaks - 1) / 2) > 0)
    return np.column_stack([breaks[:-1], breaks[1:]])[alive[:-1] | alive[1:]]


def _refine(scores: Scores, runs: Array) -> Integral:
    """Halve the runs until both rules agree on each."""
    total: Array = np.zeros((1 + len(scores.variations),) * 2)
    error, nodes, weights = np.zeros(len(total)), [], []
    while 0 < len(runs) <= MAX_PANELS:
        rules = [_rule(runs, count) for count in NODES]
        (coarse, _), (fine, noise) = (_moments(scores, *rule) for rule in rules)
        if not all_finite(fine):
            break
        diagonals, gaps = np.einsum("pii->pi", fine), np.abs(fine - coarse)
        size = np.sqrt(np.diag(total) + np.abs(diagonals).sum(axis=0))
        blur = np.nan_to_num((noise + _rounding(runs[:, :1]) * diagonals) / size**2).max(axis=1)
        allowed = (TOLERANCE + np.minimum(blur, 1e-7))[:, None, None] * np.outer(size, size)
        rough = np.any(gaps > allowed, axis=(1, 2)) & (np.diff(runs)[:, 0] > SHORT)
        total = total + fine[~rough].sum(axis=0)
        error += (noise + np.einsum("pii->pi", gaps))[~rough].sum(axis=0)
        xs, ws, owners = rules[1]
        nodes.append(xs[~rough[owners]])
        weights.append(ws[~rough[owners]])
        if not rough.any():
            return Integral(total, error, scores, np.concatenate(nodes), np.concatenate(weights))
        (first, stop), middle = runs[rough].T, np.floor(runs[rough].mean(axis=1))
        runs = np.column_stack([np.append(first, middle), np.append(middle, stop)])
    raise MetricError(UNSETTLED)


def _rounding(x: Array) -> Array:
    """The rounding in a log-probability that, as most do, cancels terms as large as log x!."""
    return np.asarray(4 * EPS * np.abs(x) * np.log1p(np.abs(x)))


def _moments(scores: Scores, xs: Array, weights: Array, owners: Array) -> tuple[Array, Array]:
    """Each run's Σ rowᵀrow, and what the scores' errors add to its diagonal."""
    rows, errors = scores.rows(xs)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    weighted = np.split(weights[:, None] * rows, starts[1:])
    grams = [a.T @ b for a, b in zip(weighted, np.split(rows, starts[1:]), strict=True)]
    noise = np.abs(weights)[:, None] * errors * (2 * np.abs(rows) + errors)
    return np.array(grams), np.add.reduceat(noise, starts)


def _rule(runs: Array, count: int) -> tuple[Array, Array, Any]:
    """Integer nodes, their weights, and the index of the run that each belongs to."""
    lengths = np.diff(runs)[:, 0]
    long = lengths > SHORT
    n = lengths[long, None]
    offsets = np.round((n - 1) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2)
    # Gram's polynomials are orthogonal on the run, so all but the first sum to 0 over it.
    u = (2 * offsets + 1) / n - 1
    basis = [np.ones_like(u), 2 * u]
    for j in range(1, count - 1):
        basis.append(2 * u * basis[j] - (1 - (j / n) ** 2) / (1 - 0.25 / j**2) * basis[j - 1])
    sparse = zip(offsets, n * np.linalg.inv(np.stack(basis, axis=-1))[:, 0], strict=True)
    parts = [
        next(sparse) if is_long else (np.arange(length), np.ones(int(length)))
        for length, is_long in zip(lengths, long, strict=True)
    ]
    owners = np.repeat(np.arange(len(runs)), [len(part[0]) for part in parts])
    steps, weights = np.hstack(parts)
    return runs[owners, 0] + steps, weights, owners
