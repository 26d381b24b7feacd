"""A geometry that comes from a potential ψ, and so has a mirror."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from geomirror.arrays import EPS, Array, all_finite, dot, precision, show
from geomirror.calculus.differences import directional
from geomirror.errors import ArgumentError, MetricError, Status, StepError
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.inverse_link import invert_link


class Mirror(Geometry):
    """What the methods that work in the dual may ask, beside all that a `Geometry` offers."""

    @abstractmethod
    def potential(self, w: Array) -> float:
        """ψ(w)."""

    @abstractmethod
    def link(self, w: Array) -> Array:
        """∇ψ(w)."""

    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        """x = ∇ψ*(z), which is near `near`, and ∇ψ(x), exact even where x has underflowed.

        `z` is handed over: it may be shifted along the normals, and returned as the link.
        """
        return invert_link(self, z, near)

    def stride(self, w: Array, step: Array) -> float:
        """The largest share of a Newton step for the inverse link that is worth trying."""
        return 1.0

    def moved(self, x: Array, link: Array, change: Array) -> tuple[Array, Array, Array]:
        """The mirror step by a `change` of the link: the point, its link, and the change made."""
        y, reached = self.inverse(link + change, x)
        return y, reached, reached - link

    def divergence(self, x: Array, y: Array) -> float:
        """D_ψ(x, y)."""
        return self.bregman(x, y, self.link(y))

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        """D_ψ(x, y), given ∇ψ(y), without the cancellation between nearby values of ψ."""
        at_x, at_y = self.potential(x), self.potential(y)
        by_values = at_x - at_y - dot(link, x - y)
        level = abs(at_x) + abs(at_y) + dot(np.abs(link), np.abs(y))
        if not abs(by_values) < 1e3 * max(1e3 * EPS, precision(at_x, at_y)) * level:
            return by_values
        # Simpson's rule on the links along the segment.
        middle, end = self.link((x + y) / 2) - link, self.link(x) - link
        return dot(4 * middle + end, x - y) / 6

    def meets_edge(self, w: Array) -> bool:
        """Whether `w` is on an edge that cuts mirror steps short."""
        return self.space.nudged(w) is not w

    def shrink(self, z: Array, amount: Array) -> Array:
        """The dual point whose mirror image minimizes ψ − ⟨z, ·⟩ + Σ amountᵢ|·ᵢ|."""
        raise ArgumentError(
            f"{self} has no mirror step with an L1 penalty. Entropy and Burg have, and "
            "Euclidean on all but polytopes and matrices."
        )

    def check_mirror(self, w: Array) -> None:
        """Raise unless a mirror step can start from `w`."""
        value, link = self.potential(w), self.link(w)
        if not (np.isfinite(value) and all_finite(link)):
            if not self.space.interior(w):
                raise self.edge_error(w, "x0")
            raise MetricError(
                f"at x0 = {show(w)} the potential is {value:.6g} and its gradient {show(link)}, "
                "which is not finite. If it is defined only on part of the space, pass that "
                "part as domain=."
            )

    def dual(self, user: str) -> Self:
        return self

    def why_hessian(self) -> str:
        return "it is built from a potential."

    def force(self) -> Callable[[Array, Array], Array]:
        def bend(w: Array, v: Array) -> Array:  # third derivatives are symmetric: it is (DH[v])v
            product = lambda y: self.apply(y, v)
            return directional(product, w, product(w), v, self.space).value

        return bend

    def beyond(self, z: Array) -> StepError:
        """The error for a dual point that is the gradient of no point of the domain."""
        return StepError(
            f"the mirror step leaves {self.space}: no point has the gradient {show(z)} under "
            f"{self}.",
            Status.LEFT_DOMAIN,
            too_long=True,
        )
