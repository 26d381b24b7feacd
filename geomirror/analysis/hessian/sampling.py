"""Where to look."""

from collections.abc import Iterator

import numpy as np

from geomirror.analysis.hessian.readings import Patch
from geomirror.arrays import Array, largest
from geomirror.domains import Domain

# Scales near 1 come first and most often: they give the witnesses that are easiest to read.
SCALES = (1.0, 3.0, 0.3, 2.0, 10.0, 0.03, 5.0, 100.0, 1e-3, 1e3)
# Neighbourhoods of the user's points: a share of each coordinate, and the least size that a
# coordinate counts as, since a tiny one may be a 0 in all but name.
RADII = ((0.1, 0.0), (0.01, 1.0), (0.4, 0.0), (1e-3, 0.0))


class Region:
    """The whole domain at several scales, or the neighbourhoods of given points."""

    def __init__(
        self, domain: Domain, dim: int, points: list[Array] | None, rng: np.random.Generator
    ) -> None:
        self.domain = domain
        self.dim = dim
        self.points = points
        self.rng = rng
        self.center = domain._center((dim,) * domain._ndim)

    def round(self) -> Iterator[tuple[float, Patch]]:
        """One patch at each scale, and for each point, with that scale."""
        if self.points is None:
            for scale in SCALES:
                w = self.domain._sample(self.dim, self.rng, scale)
                yield scale, self._patch(w, np.maximum(np.abs(w), 2 * scale))
            return
        for radius, least in RADII:
            for point in self.points:
                lengths = radius * np.maximum(np.abs(point), least or 1e-3 * largest(point) or 1.0)
                if not self.domain._interior(point):
                    point = point + radius * (self.center - point)
                offset = self._patch(point, lengths).u
                w = point + min(1.0, self.domain._reach(point, offset) / 2) * offset
                yield radius, self._patch(w, 2 * lengths)

    def __str__(self) -> str:
        if self.points is None:
            return f"in {self.domain} at scales from {min(SCALES):g} to {max(SCALES):g}"
        return f"around the {len(self.points)} given point{'s' * (len(self.points) > 1)}"

    def _patch(self, w: Array, lengths: Array) -> Patch:
        """Random sides, each coordinate of which is between a quarter of its length and all."""
        frame = self.domain._frame(w)
        lengths = np.minimum(lengths, self.domain._room(w)).ravel()[frame.free]
        shares = self.rng.uniform(0.25, 1, (2, frame.dim)) * self.rng.choice(
            (-1, 1), (2, frame.dim)
        )
        u, v = (frame.extend(share * lengths).reshape(w.shape) for share in shares)
        return Patch(w, u, v)
