"""What a list of inequalities leaves: the flat that they span, their true faces, and a centre."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from geomirror.arrays import EPS, Array, largest
from geomirror.domains.space import DRIFT, ROUNDING
from geomirror.errors import DomainError

Mask = NDArray[np.bool_]


class Flat(NamedTuple):
    """The smallest flat that holds a polytope."""

    normals: Array  # orthonormal rows across it
    levels: Array  # normals·w on it
    tangents: Array  # orthonormal rows along it
    center: Array  # a point of it that is clear of every face
    faces: Mask  # the inequalities that are not constant on it


def flat_of(rows: Array, offsets: Array) -> Flat:
    """The flat of rows·w ≤ offsets, where each row has length 1 or is 0."""
    tight = _opposed(rows, offsets)
    while True:
        normals, tangents = split(rows[tight])
        origin = np.linalg.lstsq(rows[tight] @ normals.T, offsets[tight], rcond=None)[0] @ normals
        reduced, slack = rows @ tangents.T if tight.any() else rows, offsets - rows @ origin
        lengths, noise = np.linalg.norm(reduced, axis=1), ROUNDING * largest(origin)
        faces = ~tight & (lengths > ROUNDING)
        missed = np.where(tight, np.abs(slack), -slack) > noise + DRIFT * np.abs(offsets)
        if missed[~faces].any():
            raise _empty()
        slack, lengths = np.where(np.abs(slack) > noise, slack, 0.0)[faces], lengths[faces]
        middle, pressed = _deepest_point(
            reduced[faces] / lengths[:, None], slack / lengths, noise / lengths
        )
        if middle is not None:
            return Flat(normals, normals @ origin, tangents, origin + middle @ tangents, faces)
        if not pressed.any():
            raise _empty()
        tight[np.flatnonzero(faces)[pressed]] = True


def split(rows: Array) -> tuple[Array, Array]:
    """Orthonormal rows that span these, and others that span the rest of the space."""
    count, size = rows.shape
    if not count:
        return rows, np.eye(size)
    _, values, basis = np.linalg.svd(rows, full_matrices=count < size)
    rank = np.count_nonzero(values > max(count, size) * EPS * values[0])
    basis[np.abs(basis) < 4 * EPS] = 0.0  # so that a fixed coordinate does not drift
    return basis[:rank], basis[rank:]


def _opposed(rows: Array, offsets: Array) -> Mask:
    """The rows that plainly make an equality with another. Each pair spares a linear program."""
    key = lambda row: (row.round(14) + 0.0).tobytes()
    least: dict[bytes, float] = {}
    for row, offset in zip(rows, offsets, strict=True):
        least[key(row)] = min(offset, least.get(key(row), np.inf))
    widths = offsets + np.array([least.get(key(-row), np.inf) for row in rows])
    return (widths <= ROUNDING * np.abs(offsets)) & rows.any(axis=1)


def _deepest_point(rows: Array, offsets: Array, noise: Array) -> tuple[Array | None, Mask]:
    """The centre of a largest ball inside, with a cap on its radius if the set is unbounded.

    If no ball fits, there is no centre, and the rows that press on the ball hold with equality
    at every point of the set.
    """
    m, d = rows.shape
    pressed = np.zeros(m, bool)
    if not m:
        return np.zeros(d), pressed
    slack = lambda w: offsets - rows @ w
    system = np.column_stack([rows, np.ones(m)])
    cost, bounds = np.append(np.zeros(d), -1), [(None, None)] * d + [(None, 1)]
    # The solver's tolerances are absolute, so it is told where to look and how closely. A
    # distant face spoils the first guess, and a set far from the origin the second.
    fitted = np.linalg.lstsq(rows, offsets, rcond=None)[0]
    spread, nearest = largest(slack(fitted)), np.abs(offsets[offsets != 0])
    guesses = [(fitted, spread)] if spread > ROUNDING * largest(offsets) else []
    for origin, unit in [*guesses, (0 * fitted, nearest.min() if len(nearest) else 1.0)]:
        solution = linprog(cost, system, np.minimum(slack(origin) / unit, 1e6), bounds=bounds)
        if solution.success:
            middle = origin + unit * solution.x[:d]
            if np.all(slack(middle) > noise + ROUNDING * np.abs(rows) @ np.abs(middle)):
                return middle, pressed
            pressed = pressed if pressed.any() else solution.ineqlin.marginals < -DRIFT
    return None, pressed


def _empty() -> DomainError:
    return DomainError("the polytope is empty. Check the signs of A and b, which mean A @ w <= b.")
