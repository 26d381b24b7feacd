"""The geometry of a block diagonal H, which only puts together those of its blocks."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any, Self

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import Array, Shape
from geomirror.domains.product_space import Parts, ProductSpace, block_diagonal, join, strictest
from geomirror.domains.space import LinearMap
from geomirror.integrate.motion import Motion
from geomirror.linalg.forms import Form
from geomirror.linalg.matrices import densify, read_matrix, require_dense_fits
from geomirror.linalg.solvers import Solve
from geomirror.metrics.geometry import Compiler, Geometry, Strength
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.pacing import barzilai_borwein
from geomirror.points import Point


def block_geometry(metric: Any, space: ProductSpace, blocks: list[Geometry]) -> Geometry:
    """The geometry with one block for each part of `space`; a mirror if each block is."""
    mirrored = all(isinstance(block, Mirror) for block in blocks)
    return (BlockMirror if mirrored else BlockGeometry)(metric, space, blocks)


class BlockGeometry(Geometry):
    space: ProductSpace

    def __init__(self, metric: Any, space: ProductSpace, blocks: list[Geometry]) -> None:
        super().__init__(metric, space)
        self.parts: Parts[Any] = Parts(blocks, space.parts.slices)

    def evaluations(self) -> int:
        return sum(part.evaluations() for part in self.parts)

    # H itself.

    def formula(self, w: Any) -> Any:
        rows = []
        for (part, x), at in zip(self.parts.over(w), self.parts.slices, strict=True):
            n = part.space.size
            left, right = np.zeros((n, at.start)), np.zeros((n, self.space.size - at.stop))
            block = anp.reshape(anp.array(densify(part.formula(x))), (n, n))
            rows.append(anp.concatenate([left, block, right], axis=1))
        return anp.concatenate(rows)

    def potential_formula(self, w: Any) -> Any:
        return sum(part.potential_formula(x) for part, x in self.parts.over(w))

    def tensor(self, w: Array) -> Any:
        return block_diagonal([read_matrix(part.tensor(x), x) for part, x in self.parts.over(w)])

    def dense(self, w: Array) -> Array:
        require_dense_fits(w.size)
        return densify(block_diagonal([part.dense(x) for part, x in self.parts.over(w)]))

    def apply(self, w: Array, v: Array) -> Array:
        return join(part.apply(x, u) for part, x, u in self.parts.over(w, v))

    def solve(self, w: Array, g: Array) -> Array:
        return join(part.solve(x, d) for part, x, d in self.parts.over(w, g))

    def form(self, w: Array) -> Form:
        forms = (part.form(x) for part, x in self.parts.over(w))
        return BlockForm(self.space, w, Parts(forms, self.parts.slices))

    def solve_rows(self, w: Array, rows: Array) -> Array:
        return np.hstack([part.solve_rows(x, own.T) for part, x, own in self.parts.over(w, rows.T)])

    def length(self, w: Array, v: Array) -> float:
        return math.hypot(*(part.length(x, u) for part, x, u in self.parts.over(w, v)))

    def turning(self, w: Array, g: Array, v: Array) -> Array:
        return join(part.turning(*each) for part, *each in self.parts.over(w, g, v))

    def solver(self, w: Array, rtol: float) -> Solve:
        solvers = [part.solver(x, rtol) for part, x in self.parts.over(w)]
        return BlockSolver(solvers, self.parts.slices, w)

    def precision(self, w: Array) -> float:
        return max(part.precision(x) for part, x in self.parts.over(w))

    def moduli(self) -> tuple[float, float, float] | None:
        each = [part.moduli() for part in self.parts]
        if None in each:
            return None
        p, low, high = np.array(each, float).T
        if np.all(p == p[0]) and p[0] < 2:
            q = p[0] / (2 - p[0])
            with np.errstate(divide="ignore", over="ignore"):  # Hölder's inequality over the parts
                return float(p[0]), float(np.sum(low**-q) ** (-1 / q)), float(high.max())
        # In n dimensions ‖v‖ₚ² lies between ‖v‖₂² and this many times that.
        ratio = np.array([part.space.size for part in self.parts]) ** (2 / p - 1)
        return 2, float(min(low * ratio.clip(max=1))), float(max(high * ratio.clip(min=1)))

    def compiled(self, compiler: Compiler) -> Self:
        pairs = zip(self.parts, self.parts.slices, strict=True)
        blocks = [part.compiled(compiler.within(at, part.space)) for part, at in pairs]
        return type(self)(self.metric, self.space, blocks)

    # Checks.

    def admit(self, point: Point, name: str = "x0") -> Array:
        layout = self.space.layout
        stretches = self.parts.over(layout.read(point, name))
        return join(
            part.admit(part.space.layout.restore(x), f"{name}[{key!r}]")
            for key, (part, x) in zip(layout.keys, stretches, strict=True)
        )

    def check(self, w: Array) -> None:
        for part, x in self.parts.over(w):
            part.check(x)

    def validate(self, w: Array) -> None:
        for part, x in self.parts.over(w):
            part.validate(x)

    def require_either_shape(self, w: Array, given: Shape) -> None:
        """Nothing to refuse: under a product every array keeps its shape."""

    # What can be done with it.

    def spans(self, w: Array) -> bool:
        return all(part.spans(x) for part, x in self.parts.over(w))

    def strength(self) -> Strength:
        each = {part.strength() for part in self.parts}
        if "model" in each:
            return "model"
        return "mirror" if "mirror" in each and self.metric.has_dual else "solves"

    def why_hessian(self) -> str:
        reasons = {part.why_hessian() for part in self.parts}
        if "" in reasons:
            return ""
        return reasons.pop() if len(reasons) == 1 else "each of its parts is one."

    def motion(self, x0: Array) -> Motion:
        return BlockMotion(self, x0)

    def force(self) -> Callable[[Array, Array], Array]:
        forces = Parts((part.force() for part in self.parts), self.parts.slices)
        return lambda w, v: join(force(x, u) for force, x, u in forces.over(w, v))

    def longest_share(self, w: Array, move: Array) -> float:
        return min(part.longest_share(x, u) for part, x, u in self.parts.over(w, move))

    def pace(self, w: Array, move: Array, change: Array, elapsed: float) -> float | None:
        # One step serves all parts, so if any has a pace of its own it is measured over them all.
        stretches = self.parts.over(w, move, change)
        if all(part.pace(x, u, d, elapsed) is None for part, x, u, d in stretches):
            return None
        return barzilai_borwein(self, w, move, change, elapsed)

    def is_blind_at_edge(self) -> bool:
        return any(part.is_blind_at_edge() for part in self.parts)

    def edge_advice(self) -> str:
        return next(filter(None, (part.edge_advice() for part in self.parts)), "")


class BlockMirror(BlockGeometry, Mirror):
    """The sum of the parts' potentials."""

    def potential(self, w: Array) -> float:
        return sum(part.potential(x) for part, x in self.parts.over(w))

    def link(self, w: Array) -> Array:
        return join(part.link(x) for part, x in self.parts.over(w))

    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        pairs = [part.inverse(y, x) for part, y, x in self.parts.over(z, near)]
        return join(x for x, _ in pairs), join(link for _, link in pairs)

    def moved(self, x: Array, link: Array, change: Array) -> tuple[Array, Array, Array]:
        each = [part.moved(*own) for part, *own in self.parts.over(x, link, change)]
        point, reached, made = map(join, zip(*each, strict=True))
        return point, reached, made

    def meets_edge(self, w: Array) -> bool:
        return any(part.meets_edge(x) for part, x in self.parts.over(w))

    def divergence(self, x: Array, y: Array) -> float:
        return sum(part.divergence(a, b) for part, a, b in self.parts.over(x, y))

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return sum(part.bregman(a, b, z) for part, a, b, z in self.parts.over(x, y, link))

    def shrink(self, z: Array, amount: Array) -> Array:
        stretches = self.parts.over(z, np.broadcast_to(amount, z.size))
        return join(part.shrink(y, a) for part, y, a in stretches)

    def check_mirror(self, w: Array) -> None:
        for part, x in self.parts.over(w):
            part.check_mirror(x)


class BlockForm(Form):
    def __init__(self, space: ProductSpace, w: Array, parts: Parts[Form]) -> None:
        super().__init__(space, w)
        self.parts = parts

    def apply(self, v: Array) -> Array:
        return join(part.apply(u) for part, u in self.parts.over(v))

    def diagonal(self) -> Array:
        return join(part.diagonal() for part in self.parts)

    def inverse(self, shift: Any = 0.0) -> LinearMap:
        shifts = [shift[at] if np.ndim(shift) else shift for at in self.parts.slices]
        each = (part.inverse(own) for part, own in zip(self.parts, shifts, strict=True))
        inverses = Parts(each, self.parts.slices)
        return lambda g: join(inverse(d) for inverse, d in inverses.over(g))

    def shortest(self, g: Array, rcond: float) -> Array:
        return join(part.shortest(d, rcond) for part, d in self.parts.over(g))

    def require_semidefinite(self) -> None:
        for part in self.parts:
            part.require_semidefinite()


class BlockMotion(Motion):
    """Each part in the coordinates in which its own flow is smooth."""

    def __init__(self, geometry: BlockGeometry, x0: Array) -> None:
        motions: list[Motion] = [part.motion(x) for part, x in geometry.parts.over(x0)]
        self.parts = Parts(motions, geometry.parts.slices)
        # A part may have more coordinates than its point has, as a parametrization does.
        ends = accumulate((motion.start.size for motion in motions), initial=0)
        self.coordinates = Parts(motions, [slice(*pair) for pair in pairwise(ends)])
        self.space, self.x0 = geometry.space, x0
        self.precision = max(motion.precision for motion in motions)
        self.start = join(motion.start for motion in motions)
        self.lengths = join(motion.lengths for motion in motions)
        self.weights = join(motion.weights for motion in motions)

    def lift(self, w: Array) -> Array:
        return join(motion.lift(x) for motion, x in self.parts.over(w))

    def point(self, y: Array) -> Array:
        return join(motion.point(u) for motion, u in self.coordinates.over(y))

    def site(self, y: Array) -> Array:
        return join(motion.site(u) for motion, u in self.coordinates.over(y))

    def point_sizes(self, sizes: Array) -> Array:
        return join(motion.point_sizes(own) for motion, own in self.coordinates.over(sizes))

    def rate(self, w: Array, gradient: Array) -> Array:
        return join(motion.rate(x, g) for motion, x, g in self.parts.over(w, gradient))

    def tolerances(self, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        return strictest(motion.tolerances(rtol, travel) for motion in self.parts)


class BlockSolver:
    """One solver for each stretch of the vector."""

    def __init__(self, solvers: list[Solve], slices: Sequence[slice], w: Array) -> None:
        self.solvers, self.slices = solvers, slices
        self.site, self.stretches = w, [w[at] for at in slices]

    def __call__(self, w: Array, g: Array) -> Array:
        if w is not self.site:  # a solver knows by identity a point whose factor it still has
            self.site, self.stretches = w, [w[at] for at in self.slices]
        each = zip(self.solvers, self.stretches, self.slices, strict=True)
        return join(own(x, g[at]) for own, x, at in each)
