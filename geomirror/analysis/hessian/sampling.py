"""Where to look."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geomirror.analysis.hessian.lengths import LEVELS, Lengths, measure_lengths
from geomirror.analysis.hessian.readings import Patch
from geomirror.arrays import Array, largest
from geomirror.domains.space import Space
from geomirror.metrics.geometry import Geometry

# Scales near 1 come first and most often: they give the witnesses that are easiest to read.
SCALES = (1.0, 3.0, 0.3, 2.0, 10.0, 0.03, 5.0, 100.0, 1e-3, 1e3)


class Site(NamedTuple):
    """A point, and a length for each of its coordinates."""

    point: Array
    lengths: Array


class Sample(NamedTuple):
    """A patch, its nominal scale, and the site whose lengths that counts, if they are not 1."""

    scale: float
    patch: Patch
    site: Site | None = None


class Region(ABC):
    """A source of patches."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.space = space
        self.rng = rng
        self.center = space.center

    @abstractmethod
    def round(self) -> Iterator[Sample]:
        """One patch of each kind."""

    def _patch(self, w: Array, lengths: Array) -> Patch:
        """Random sides, each coordinate of which is between a quarter of its length and all."""
        frame = self.space.frame(w)
        lengths = np.minimum(lengths, self.space.room(w))[frame.free]
        shares = self.rng.uniform(0.25, 1, (2, frame.dim)) * self.rng.choice(
            (-1, 1), (2, frame.dim)
        )
        u, v = (frame.extend(share * lengths) for share in shares)
        return Patch(w, u, v)

    def _moved(self, point: Array, offset: Array) -> Array:
        """point + offset, stopped short of the edge."""
        return point + min(1.0, 0.9 * self.space.reach(point, offset)) * offset


class WholeDomain(Region):
    """The domain at several scales, in the units of w."""

    def round(self) -> Iterator[Sample]:
        for scale in SCALES:
            w = self.space.sample(self.rng, scale)
            yield Sample(scale, self._patch(w, np.maximum(np.abs(w), 2 * scale)))

    def __str__(self) -> str:
        return f"in {self.space} at scales from {min(SCALES):g} to {max(SCALES):g}"


class Neighbourhoods(Region):
    """Given points, and the places around them at which H is still much the same."""

    def __init__(self, geometry: Geometry, points: list[Array], rng: np.random.Generator) -> None:
        super().__init__(geometry.space, rng)
        self.geometry = geometry
        self.points = points
        self.sites: dict[int, list[Site]] = {}

    def round(self) -> Iterator[Sample]:
        for n, point in enumerate(self.points):
            if n not in self.sites:
                self.sites[n] = sites_at(self.geometry, point)
            for site in self.sites[n][:2]:
                yield Sample(1.0, self._patch(site.point, site.lengths / 2), site)
            for site in self.sites[n]:
                w = self._moved(site.point, self._patch(site.point, site.lengths / 4).u)
                yield Sample(1.0, self._patch(w, site.lengths / 3), site)

    def __str__(self) -> str:
        count = len(self.points)
        return f"at and around the {count} given point{'s' * (count > 1)}"


class Surroundings(Region):
    """The domain at several scales about one point, in units that H sets there."""

    def __init__(self, geometry: Geometry, point: Array, rng: np.random.Generator) -> None:
        super().__init__(geometry.space, rng)
        self.sites = sites_at(geometry, point)

    @property
    def has_odd_units(self) -> bool:
        """Whether H has a length that the scales of `WholeDomain` cover poorly."""
        own = zip(LEVELS, [self.sites[0], *self.sites[2:]], strict=False)
        return any(
            site.lengths.min() < 1e-2 * level or site.lengths.max() > 30 for level, site in own
        )

    def round(self) -> Iterator[Sample]:
        near = [(1.0, site) for site in self.sites[1:]]
        for scale, site in [(scale, self.sites[0]) for scale in SCALES] + near:
            point, lengths = site
            offset = scale * lengths * self.rng.standard_normal(point.shape)
            offset = np.where(self.space.room(point + offset) > 0, offset, -offset)
            frame = self.space.frame(point)
            w = self._moved(point, frame.extend(offset[frame.free]))
            sides = np.maximum(np.abs(w - point), 2 * scale * lengths)
            yield Sample(scale, self._patch(w, sides), site)

    def __str__(self) -> str:
        return (
            f"in {self.space} at {min(SCALES):g} to {max(SCALES):g} times the lengths on which "
            "H varies"
        )


def sites_at(geometry: Geometry, point: Array) -> list[Site]:
    """The longest lengths at a point, apart and together, and then the shorter ones apart.

    A point on the edge, or at which H breaks down, is replaced by one beside it.
    """
    space = geometry.space
    lengths = measure_lengths(geometry, point)
    if not space.interior(point):
        point = _off_the_edge(space, point, lengths)
        lengths = measure_lengths(geometry, point)
    elif lengths is None and (lengths := measure_lengths(geometry, beside := space.beside(point))):
        point = beside
    if lengths is None:  # H sets no length, so any will do
        return [Site(point, np.full(point.shape, largest(point) or 1.0))]
    frame = space.frame(point)
    rows = [lengths.apart[0], lengths.together[0], *lengths.apart[1:]]
    return [Site(point, np.abs(frame.extend(row))) for row in rows]


def _off_the_edge(space: Space, point: Array, lengths: Lengths | None) -> Array:
    inward = space.center - point
    if lengths is not None and len(lengths.units) == point.size:
        step = np.sign(inward) * (space.room(point) <= 0) * lengths.apart[0] / 10
        if space.interior(point + step):
            return point + step
    return point + inward / 100
