"""A feasible set as users see it."""

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np

from geomirror.arrays import Array, Seed, count, finite_floats, generator, number
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, ShapeError
from geomirror.points import Layout, Leaf, Point, layout_of

# The size of a point: a length, a shape, a layout, or for a `Product` one of those for each part.
Dim: TypeAlias = Any


class Domain(ABC):
    """A closed set of points, each an array of any shape or a tree of them.

    The library itself works with `__space__`, which is the set for the vectors of one layout.
    """

    @abstractmethod
    def __space__(self, layout: Layout) -> Space:
        """The set for points with this layout; raises `ShapeError` if it has no such points."""

    def __layout__(self, point: Point, name: str, *, start: bool) -> Layout:
        """The layout of a point. As a `start`, a number, a row or a column is a vector."""
        layout = layout_of(point, name)
        if start and isinstance(layout, Leaf):
            shape = layout.shape
            if layout.size == 1 or (len(shape) == 2 and 1 in shape):
                return Leaf((layout.size,))
        return layout

    def contains(self, w: Point) -> bool:
        """Whether `w` is in the set, its edge included."""
        try:
            space, x = locate(self, w)
        except ShapeError:
            return False
        return space.contains(x)

    def project(self, w: Point) -> Point:
        """The point of the set nearest to `w`."""
        space, x = locate(self, w)
        return space.layout.restore(space.project(x))

    def inside(self, point: Point) -> Point:
        """An interior point near `point`, from which any run can start."""
        space, x = locate(self, point, "point")
        return space.layout.restore(space.inside(finite_floats(x, "point")))

    def stationarity(self, w: Point, gradient: Point) -> float:
        """A residual that is 0 exactly where `w` is stationary. It involves no metric."""
        space, x = locate(self, w)
        return space.stationarity(x, space.symmetrized(space.layout.read(gradient, "gradient")))

    def tangent(self, v: Point, at: Point = None) -> Point:
        """The orthogonal projection of `v` on the tangent space. A curved set needs `at`."""
        space, vector = locate(self, v, "v")
        w = None if at is None else space.layout.read(at, "at")
        return space.layout.restore(space.tangent(vector, w))

    def sample(self, dim: Dim, rng: Seed = None, *, scale: float = 1.0) -> Point:
        """A random interior point.

        Parameters
        ----------
        dim
            The length or the shape of the point; for a `Product`, one for each part.
        rng
            A seed or a NumPy generator.
        scale
            A larger one reaches farther out, or nearer the edge.
        """
        space = self.__space__(self.__sized__(dim))
        spread = number(scale, "scale", at_least=0)
        return space.layout.restore(space.sample(generator(rng), spread))

    def __sized__(self, dim: Dim) -> Layout:
        """The layout of the points of this size."""
        if isinstance(dim, Layout):
            return dim
        lengths = dim if isinstance(dim, list | tuple) else [dim]
        return Leaf(tuple(count(n, "dim", at_least=1) for n in lengths))

    def __pieces__(self) -> tuple["Domain", ...]:
        """The plain domains that it is made of."""
        return (self,)

    def __dim__(self) -> Dim:
        """The size of its points, or None unless the set fixes it."""
        return None

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(value, vars(other)[key]) for key, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash(type(self))


def as_domain(domain: Any) -> Domain:
    """`domain`, which must be a `Domain`."""
    if isinstance(domain, Domain):
        return domain
    raise ArgumentError(
        f"domain is {domain!r:.80}; it must be a domain such as Orthant() or Simplex(), "
        "parentheses included."
    )


def locate(
    domain: Domain, point: Point, name: str = "w", *, start: bool = False
) -> tuple[Space, Array]:
    """The space that a user's point is laid out for, and its vector, which may lie outside."""
    layout = domain.__layout__(point, name, start=start)
    if not layout.size:
        raise ArgumentError(f"{name} is empty; it needs at least one number.")
    try:
        space = domain.__space__(layout)
    except ShapeError as error:
        raise ShapeError(f"{name} has shape {layout}, but {error}") from None
    return space, layout.read(point, name)
