"""A user's map and its Jacobian, which they may have given."""

from typing import Any

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, Function, floats, largest, show
from geomirror.calculus.audit import disagreement, generic_points
from geomirror.calculus.derivatives import Derivative
from geomirror.calculus.differences import value_or_nan
from geomirror.domains.space import LinearMap, Space
from geomirror.errors import MetricError
from geomirror.points import Layout, Leaf, layout_of
from geomirror.tensors import leaves


class Jacobian:
    """φ and J on vectors. The values of φ are flattened too, and J has a row for each."""

    def __init__(self, mapping: Function, jac: Function | None, space: Space, name: str) -> None:
        self.space, self.name = space, name
        self.mapping = space.layout.wrap(mapping)
        self.jac = jac and space.layout.wrap(jac)
        remedy = "write it with autograd.numpy, JAX or PyTorch"
        self.derivative = Derivative(self.mapping, space, name, remedy)
        self.known_layout: Layout = Leaf((0,))

    def layout(self, w: Array) -> Layout:
        """That of φ's value. The first time, a given Jacobian is checked at `w`."""
        if not self.known_layout.size:
            layout = layout_of(self.mapping(w.copy()), f"the value of {self.name}")
            if self.jac is not None:
                self._audit(w, layout)
            self.known_layout = layout
        return self.known_layout

    def value(self, w: Array) -> Array:
        """φ(w)."""
        return self.derivative.value(w).ravel()

    def traced(self, w: Any) -> Any:
        """φ on symbols."""
        return np.concatenate([np.ravel(leaf) for leaf in leaves(self.mapping(w.copy()))])

    def matrix(self, w: Array) -> Any:
        """J(w), dense or sparse, which may be read-only."""
        if self.jac is None:
            return self.derivative(w)[1].reshape(-1, w.size)
        return self._given(w, self.layout(w).size)

    def products(self, w: Array) -> tuple[LinearMap, LinearMap]:
        """v ↦ Jv and u ↦ Jᵀu."""
        if self.jac is None:
            _, push, pull = self.derivative.linearize(w)
            return lambda v: push(v).ravel(), pull
        J = self.matrix(w).copy()
        return J.dot, J.T.dot

    def _given(self, w: Array, rows: int) -> Any:
        assert self.jac is not None
        J = self.jac(w.copy())
        if type(J) is np.ndarray or not sparse.issparse(J):
            J = floats(J, "the value of jac", MetricError)
        if J.shape == (rows, w.size):
            return J
        transposed = J.shape == (w.size, rows) and 1 not in J.shape
        if J.size != rows * w.size or transposed:
            raise MetricError(
                f"jac returned shape {J.shape}; it must have shape {(rows, w.size)}, with one row "
                f"for each value of {self.name}."
            )
        return J.reshape(rows, w.size)

    def _audit(self, w: Array, layout: Layout) -> None:
        """One plain difference clears nearly every right Jacobian; only a careful one condemns."""
        phi = lambda y: layout.read(self.mapping(y.copy()), f"the value of {self.name}").copy()
        with np.errstate(all="ignore"):
            y = next(generic_points(w, self.space))
            if not np.isfinite(value_or_nan(phi, y, (1,))).all():
                return
            J, step = self._given(y, layout.size), 1e-4 * (y - w)
            ahead, behind = (value_or_nan(phi, y + sign * step, (1,)) for sign in (1, -1))
            effects = (abs(J) * np.abs(step)).max(axis=0) if isinstance(J, np.ndarray) else 0
            if largest(ahead - behind - 2 * (J @ step)) <= 1e-3 * np.min(effects):
                return
            clash = disagreement(phi, y, J.dot, self.space)
        if clash is not None:
            raise MetricError(
                f"jac is not the Jacobian of {self.name}: at w = {show(y)}, along a test "
                f"direction, it gives {show(clash[0])} and differences give {show(clash[1])}. Mend "
                "it, or leave it out."
            )
