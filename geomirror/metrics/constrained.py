"""A potential on the points of a set that meet linear equalities."""

from collections.abc import Callable
from typing import Any

from geomirror.arrays import Array
from geomirror.domains.slice import Slice
from geomirror.domains.space import Space
from geomirror.metrics.assembly import assemble
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.tally import counted


class ConstrainedMirror(Mirror):
    """The potential of `whole`, a mirror on the set that `space` is cut from.

    Equalities change only the solve and the inverse link, which are left to a subclass.
    """

    space: Slice

    def __init__(self, metric: Any, space: Slice, build: Callable[[Space], Geometry]) -> None:
        super().__init__(metric, space)
        self.whole: Mirror = assemble(space.within, metric, build).dual(repr(space))

    def potential(self, w: Array) -> float:
        return self.whole.potential(w)

    def link(self, w: Array) -> Array:
        return self.whole.link(w)

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.whole.bregman(x, y, link)

    def formula(self, w: Any) -> Any:
        return self.whole.formula(w)

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        return self.whole.apply(w, v)

    def moduli(self) -> tuple[float, float, float] | None:
        return self.whole.moduli()

    def shrink(self, z: Array, amount: Array) -> Array:
        return self.space.shrink(z, amount)

    def warm_start(self, z: Array, link: Array, near: Array) -> Array:
        """`z` with the multipliers that suit the point `near`, whose link is given."""
        change = z - link
        return z - (change - self.space.level(near, change))
