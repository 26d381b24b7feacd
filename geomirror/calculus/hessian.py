"""The Hessian of an objective on the whole space."""

from copy import copy
from typing import Any

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, Function, floats, show
from geomirror.calculus.audit import disagreement
from geomirror.calculus.derivatives import Derivative
from geomirror.calculus.differences import FIRST_STEP, along
from geomirror.calculus.objective import Objective
from geomirror.errors import ObjectiveError


class Hessian:
    """∇²F as a dense matrix: the user's `hess`, or else the derivative of the gradient."""

    def __init__(self, objective: Objective, hess: Function | None, x0: Array) -> None:
        self.objective = objective
        self.hess = hess and objective.space.layout.wrap(hess)
        self.derivative = None if self.hess else self._derive(x0)
        if self.hess:  # a wrong formula is often right at a start such as 0
            self._audit(x0)
            self._audit(objective.space.beside(x0))

    def __call__(self, x: Array) -> Array:
        """∇²F(x), exactly symmetric."""
        if self.hess:
            H = self._ask(x)
        elif self.derivative and not self.derivative.by_differences:
            H = self.derivative(x)[1].reshape(x.size, x.size)
        else:
            H = self._differences(x)
        return (H + H.T) / 2

    def _derive(self, x0: Array) -> Derivative | None:
        """The library's derivative of the gradient, unless it could not even give that."""
        objective = self.objective
        if objective.jac:
            second = Derivative(self._gradient, objective.space, "jac", "give the method hess=")
        else:
            first = copy(objective.derivative)  # a compiled objective has never used its own
            first(x0)
            if first.by_differences:
                return None
            second = first.second()
        second(x0)  # which shows whether the library can
        return second

    def _differences(self, x: Array) -> Array:
        """Each column is judged as a whole: by itself, an entry that is 0 would be all noise."""
        gradient, space = self.objective.gradient, self.objective.space
        at_x, steps = gradient(x), FIRST_STEP * np.maximum(np.abs(x), 1)
        axes = zip(np.eye(x.size), steps, strict=True)
        return np.array([along(gradient, x, at_x, e, space, step).value for e, step in axes])

    def _gradient(self, w: Any) -> Any:
        """∇F, on numbers or in a library's trace of the user's `jac`."""
        objective, layout = self.objective, self.objective.space.layout
        if type(w) is np.ndarray:
            return objective.gradient(w)
        if callable(objective.jac):
            return layout.join(objective.jac(layout.restore(w), *objective.args))
        return layout.join(objective.fun(layout.restore(w), *objective.args)[1])

    def _ask(self, x: Array) -> Array:
        assert self.hess is not None
        given = self.hess(x.copy(), *self.objective.args)
        H = floats(given.toarray() if sparse.issparse(given) else given, "hess", ObjectiveError)
        half = H.shape[: H.ndim // 2]  # as for the point's own shape, twice
        if H.size != x.size**2 or not (H.shape == half * 2 or H.size == 1):
            raise ObjectiveError(
                f"hess returned shape {H.shape}; it must return a {x.size} × {x.size} matrix, in "
                "the order of flatten(x0)."
            )
        return H.reshape(x.size, x.size)

    def _audit(self, x: Array) -> None:
        objective = self.objective
        if objective.trial(x, with_gradient=True) == np.inf:
            return
        if clash := disagreement(objective.gradient, x, self._ask(x).dot, objective.space):
            raise ObjectiveError(
                f"hess is not the derivative of the gradient: at w = {show(x)}, along a test "
                f"direction, it gives {show(clash[0])} and differences give {show(clash[1])}. "
                "Mend it, or leave it out."
            )
