"""The numerics that the barriers over flat faces share, with equalities or without."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve

from geomirror.arrays import Array, all_finite
from geomirror.domains.space import LinearMap, first_zero


def solve_weighted(rows: Array, weights: Array, g: Array) -> Array:
    """(Aᵀ diag(weights²) A)⁻¹g for these rows A, of which any past `weights` have the weight 1.

    Near a face that matrix is too ill-conditioned to form, so the solve goes through a QR factor.
    """
    if len(weights) < len(rows):
        weights = np.append(weights, np.ones(len(rows) - len(weights)))
    order = np.argsort(-weights)  # the heaviest rows go first, which keeps QR accurate
    triangle = np.linalg.qr(weights[order, None] * rows[order], mode="r")
    return cho_solve((triangle, False), g, check_finite=False)


def primal_dual_newton(
    slack_at: Callable[[Array], Array],
    closing_of: LinearMap,
    step_at: Callable[[Array, Array, Array], Array],
    x: Array,
    iterations: int,
) -> tuple[Array, Array] | None:
    """The last point and the last step on the way from `x` to a barrier's inverse link, or None.

    Each face has a multiplier, its push, that need not yet be 1/slack. So the method crosses orders
    of magnitude in a few steps, where the primal one would jam against a face.

    Parameters
    ----------
    slack_at
        The distance from a point to each face.
    closing_of
        How fast a velocity lessens each of those.
    step_at
        `step_at(x, slack, stiffness)` is Newton's step, with `stiffness` in place of 1/slack².
    """
    pushes, previous = 1 / slack_at(x), np.inf
    for _ in range(iterations):
        slack = slack_at(x)
        if not (slack.min(initial=1.0) > 0 and all_finite(x)):
            break
        if not all_finite(stiffness := pushes / slack):
            break
        step = step_at(x, slack, stiffness)
        closing = closing_of(step)
        size = np.abs([closing / slack, pushes * slack - 1]).max(initial=0.0)
        if size < 1e-8 or previous / 2 < size < 1e-2:  # converged, or at rounding
            return x, step
        change = (1 + pushes * closing) / slack - pushes
        x = x + min(1.0, 0.99 * first_zero(slack, -closing)) * step
        pushes = pushes + min(1.0, 0.99 * first_zero(pushes, change)) * change
        previous = size
    return None
