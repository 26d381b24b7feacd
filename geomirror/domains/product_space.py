"""The space and the chart of a `Product`, which only put together those of its parts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

import autograd.numpy as anp
import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from geomirror.arrays import Array, largest
from geomirror.domains.charts import FLOOR, Chart
from geomirror.domains.frame import DENSE_SIZE, Frame
from geomirror.domains.space import Conditions, Space
from geomirror.points import Branch

T = TypeVar("T")


class Parts(Generic[T]):
    """One object for each stretch of a vector."""

    def __init__(self, members: Iterable[T], slices: Sequence[slice]) -> None:
        self.members = list(members)
        self.slices = slices

    def __iter__(self) -> Iterator[T]:
        return iter(self.members)

    def over(self, *vectors: Any) -> Iterator[tuple[T, *tuple[Any, ...]]]:
        """Each member with its stretch of each vector."""
        for member, at in zip(self.members, self.slices, strict=True):
            yield member, *[vector[at] for vector in vectors]


def join(pieces: Iterable[Any]) -> Array:
    """One vector from its stretches."""
    return np.concatenate(list(pieces))


def block_diagonal(blocks: list[Any]) -> Any:
    """The matrix with these blocks, dense if it is small."""
    if sum(block.shape[1] for block in blocks) > DENSE_SIZE:
        return sparse.csr_array(sparse.block_diag([sparse.coo_array(block) for block in blocks]))
    return linalg.block_diag(*(b.toarray() if sparse.issparse(b) else b for b in blocks))


class ProductSpace(Space):
    layout: Branch
    chart_name = (
        "that each part has on its own (a simplex drops its last weight, and a symmetric matrix "
        "keeps its upper triangle), numbered as in the flattened point"
    )

    def __init__(self, domain: Any, layout: Branch, spaces: list[Space]) -> None:
        super().__init__(domain, layout)
        self.parts = Parts(spaces, layout.slices)

    # The set.

    def contains(self, w: Array) -> bool:
        return all(part.contains(x) for part, x in self.parts.over(w))

    def project(self, w: Array) -> Array:
        return join(part.project(x) for part, x in self.parts.over(w))

    def stationarity(self, w: Array, g: Array) -> float:
        return float(np.max([part.stationarity(x, d) for part, x, d in self.parts.over(w, g)]))

    def objection(self, w: Array) -> str:
        return " ".join(
            f"in part {key!r}, {part.objection(x)}"
            for key, (part, x) in zip(self.layout.keys, self.parts.over(w), strict=True)
            if not part.contains(x)
        )

    @cached_property
    def center(self) -> Array:
        return join(part.center for part in self.parts)

    def extent(self) -> tuple[Any, Any]:
        return self._bounds([part.extent() for part in self.parts])

    def _bounds(self, pairs: list[Any]) -> tuple[Array, Array]:
        sized = list(zip(pairs, self.parts, strict=True))
        lower, upper = (
            join(np.broadcast_to(pair[end], part.size) for pair, part in sized) for end in (0, 1)
        )
        return lower, upper

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        return join(part.sample(rng, scale) for part in self.parts)

    def tidy(self, w: Array) -> Array:
        return join(part.tidy(x) for part, x in self.parts.over(w))

    # Its edge.

    def room(self, w: Array) -> Array:
        return join(part.room(x) for part, x in self.parts.over(w))

    def reach(self, w: Array, v: Array) -> float:
        return min(part.reach(x, u) for part, x, u in self.parts.over(w, v))

    def interior(self, w: Array) -> bool:
        return all(part.interior(x) for part, x in self.parts.over(w))

    def inside(self, w: Array) -> Array:
        return join(part.inside(x) for part, x in self.parts.over(w))

    def nudged(self, w: Array) -> Array:
        pairs = [(part.nudged(x), x) for part, x in self.parts.over(w)]
        return w if all(new is old for new, old in pairs) else join(new for new, _ in pairs)

    def beside(self, w: Array) -> Array:
        return join(part.beside(x) for part, x in self.parts.over(w))

    def faces(self) -> tuple[Array, Array] | None:
        each = [faces for part in self.parts if (faces := part.faces()) is not None]
        if len(each) < len(self.parts.members):
            return None
        return linalg.block_diag(*(A for A, _ in each)), join(b for _, b in each)

    def conditions(self) -> Conditions:
        # A radius or an order would speak of the whole point, so those are left out.
        each = [part.conditions() for part in self.parts]
        faces = [
            (np.pad(row, (at.start, self.size - at.stop)), b)
            for known, at in zip(each, self.parts.slices, strict=True)
            for row, b in known.faces
        ]
        return Conditions(*self._bounds(each), faces)

    def shrink(self, z: Array, amount: Array) -> Array:
        amount = np.broadcast_to(amount, self.size)
        return join(part.shrink(y, a) for part, y, a in self.parts.over(z, amount))

    # Its weights.

    @cached_property
    def weights(self) -> NDArray[np.bool_]:
        return np.concatenate([part.weights for part in self.parts])

    def rebalanced(self, w: Array) -> Array:
        return join(part.rebalanced(x) for part, x in self.parts.over(w))

    # Its tangent space.

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        if at is None:
            return join(part.tangent(u) for part, u in self.parts.over(v))
        return join(part.tangent(u, x) for part, u, x in self.parts.over(v, at))

    def retract(self, w: Array, move: Array) -> Array:
        return join(part.retract(x, u) for part, x, u in self.parts.over(w, move))

    def frame(self, w: Array) -> Frame:
        frames = [part.frame(x) for part, x in self.parts.over(w)]
        fixed = all(frame is part.folding for frame, part in zip(frames, self.parts, strict=True))
        return self.folding if fixed else self._joined(frames)

    @cached_property
    def folding(self) -> Frame:
        return self._joined([part.folding for part in self.parts])

    def _joined(self, frames: list[Frame]) -> Frame:
        if all(frame.basis is None for frame in frames):
            return Frame.full(self.size)
        free = [f.free + at.start for f, at in zip(frames, self.parts.slices, strict=True)]
        identity: Any = np.eye if self.size <= DENSE_SIZE else sparse.identity
        bases = [identity(f.size) if f.basis is None else f.basis for f in frames]
        return Frame(self.size, np.concatenate(free), block_diagonal(bases))

    def symmetrized(self, g: Any) -> Any:
        pairs = [(part.symmetrized(d), d) for part, d in self.parts.over(g)]
        if all(new is old for new, old in pairs):
            return g
        return anp.concatenate([new for new, _ in pairs])

    def normals(self, w: Array) -> Any:
        each = [(part.normals(x), part.size) for part, x in self.parts.over(w)]
        if all(rows is None for rows, _ in each):
            return None
        return block_diagonal([np.empty((0, n)) if rows is None else rows for rows, n in each])

    def level(self, w: Array, g: Array) -> Array:
        return join(part.level(x, d) for part, x, d in self.parts.over(w, g))

    def restricted_diagonal(self, mobility: Any, w: Array, g: Array) -> Array:
        stretches = self.parts.over(np.broadcast_to(mobility, self.size), w, g)
        return join(part.restricted_diagonal(m, x, d) for part, m, x, d in stretches)

    def chart(self, w: Array) -> Chart:
        return ProductChart(self, w)

    # Its curvature.

    @cached_property
    def hull(self) -> Space:
        hulls = [part.hull for part in self.parts]
        flat = all(hull is part for hull, part in zip(hulls, self.parts, strict=True))
        return self if flat else ProductSpace(self.domain, self.layout, hulls)

    def bend(self, w: Array, v: Array, g: Array) -> Array:
        return join(part.bend(x, u, d) for part, x, u, d in self.parts.over(w, v, g))

    def change(self, x: Array, at_x: Array, y: Array, at_y: Array) -> Array:
        return join(part.change(*own) for part, *own in self.parts.over(x, at_x, y, at_y))


class ProductChart(Chart):
    """Each part in the chart that suits it."""

    def __init__(self, space: ProductSpace, w: Array) -> None:
        super().__init__(space, w)
        self.parts = Parts((part.chart(x) for part, x in space.parts.over(w)), space.parts.slices)

    def lift(self, w: Array) -> Array:
        return join(chart.lift(x) for chart, x in self.parts.over(w))

    def point(self, y: Array) -> Array:
        return join(chart.point(u) for chart, u in self.parts.over(y))

    def site(self, y: Array) -> Array | None:
        sites = [chart.site(u) for chart, u in self.parts.over(y)]
        return None if any(site is None for site in sites) else join(sites)

    def rate(self, w: Array, velocity: Array) -> Array:
        return join(chart.rate(x, v) for chart, x, v in self.parts.over(w, velocity))

    def units(self, lengths: Array) -> Array:
        return join(chart.units(own) for chart, own in self.parts.over(lengths))

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        # A part that rests at 0 moves by the rounding of the others, which it cannot be held to.
        move = move + min(FLOOR * largest(move), travel)
        return join(chart.scale(u, m, travel, rtol) for chart, u, m in self.parts.over(y, move))

    def tolerances(self, y: Array, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        return strictest(chart.tolerances(u, rtol, travel) for chart, u in self.parts.over(y))


def strictest(tolerances: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """The least `rtol` and the least `atol`."""
    relative, absolute = zip(*tolerances, strict=True)
    return min(relative), min(absolute)
