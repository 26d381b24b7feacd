"""Nesterov's accelerated cubic Newton method, with adaptive averaging."""

import math
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from scipy.linalg import norm

from geomirror.arrays import Array, Function, all_finite, function, name_of, number, show
from geomirror.calculus.hessian import Hessian
from geomirror.errors import ArgumentError, LimitError, Status, StepError
from geomirror.linalg.cubic import cubic_step
from geomirror.methods.base import Method, Run
from geomirror.methods.task import Task

# Each step finds all the eigenvectors of a dense Hessian.
MAX_DIM = 10_000


@dataclass(frozen=True, repr=False)
class AcceleratedCubicNewton(Method):
    """Nesterov, "Accelerating the Cubic Regularization of Newton's Method on Convex Problems",
    with the adaptive averaging of Krichene, Bayen and Bartlett. It is for `Euclidean()`.

    T_M(y) minimizes the quadratic model at y plus M‖· − y‖³/6. From x = T_L(x₀), s = 0 and b = 3,

        v = x₀ − s/√(6L‖s‖)
        x ← T_2L((x + bv)/(1 + b))
        s ← s + ½(k + 1)(k + 2)∇f(x)

    The weight b stays high while f falls. A step that raises f with b above 3/k is redone with
    b = 3/k. Each step costs a Hessian, its eigenvectors, and two gradients.

    Parameters
    ----------
    lipschitz
        L, a bound on the Lipschitz constant of ∇²f.
    beta_max
        b lies between 3/k and β_max/k, which may be infinite. At 3, for a convex f,
        f − f* ≤ 14L‖x₀ − x*‖³/(k(k + 1)(k + 2)); for more, no rate is proved.
    hess
        ∇²f(w, *args), as a matrix in the order of `flatten`. None differentiates the gradient.

    Examples
    --------
    >>> import geomirror as gm
    >>> method = gm.AcceleratedCubicNewton(1.0, beta_max=6)
    >>> gm.minimize(lambda w: (w - 1) @ (w - 1), [3, 0], gm.Euclidean(), method).x.round(5)
    array([1., 1.])
    """

    backtracks = False

    step: None = field(default=None, init=False)
    lipschitz: float = field()
    _: KW_ONLY
    beta_max: float = 3
    hess: Function | None = None

    def __post_init__(self) -> None:
        self._set(lipschitz=number(self.lipschitz, "lipschitz", above=0))
        if not (isinstance(self.beta_max, float) and self.beta_max == math.inf):
            self._set(beta_max=number(self.beta_max, "beta_max", at_least=3))
        if self.hess is not None:
            function(self.hess, "hess")

    def __start__(self, task: Task) -> Run:
        space, x0 = task.space, task.x0
        free = np.all(space.room(x0) == math.inf) and space.normals(x0) is None
        if not (free and task.geometry.moduli() == (2, 1, 1)):
            raise ArgumentError(
                f"AcceleratedCubicNewton is for Euclidean() on the whole space, not "
                f"{task.geometry}; use AcceleratedMirrorDescent or QuasiNewton."
            )
        if task.penalty is not None:
            raise ArgumentError("AcceleratedCubicNewton takes no penalty; use Nesterov.")
        if x0.size > MAX_DIM:
            raise LimitError(
                f"AcceleratedCubicNewton factors a dense Hessian, and is limited to {MAX_DIM:,} "
                f"dimensions, not {x0.size:,}. Use QuasiNewton."
            )
        return Cubic(self, task)

    def __repr__(self) -> str:
        hess = "" if self.hess is None else f", hess={name_of(self.hess)}"
        return f"AcceleratedCubicNewton(lipschitz={self.lipschitz}, beta_max={self.beta_max}{hess})"


class Cubic(Run):
    """A run of `AcceleratedCubicNewton`. `total` is s, and `lead` is v."""

    def __init__(self, method: AcceleratedCubicNewton, task: Task) -> None:
        self.objective = task.values("AcceleratedCubicNewton", "Use Nesterov with a step")
        self.objective.check(task.x0)
        self.hessian = Hessian(self.objective, method.hess, task.x0)
        self.lipschitz, self.beta_max = method.lipschitz, method.beta_max
        self.x = self.iterate = self.lead = self.x0 = task.x0
        self.total: Array = np.zeros(task.x0.shape)
        self.b = 3.0
        self.k = 0

    def update(self, gradient: Array) -> None:
        objective, k, b = self.objective, self.k, self.b
        if k == 0:
            x = self._newton(self.x, gradient, self.lipschitz)
            self._gradient(x)  # which must be finite
        else:
            before, x = objective.value(self.x), self._averaged(b)
            if objective.trial(x) > before and b > 3 / k:
                b, x = 3 / k, self._averaged(3 / k)
            rose = objective.trial(x) > before
            self.total = self.total + (k + 1) * (k + 2) / 2 * self._gradient(x)
            self.b = 3 / (k + 1) if rose else min(b, self.beta_max / (k + 1))
            if size := norm(self.total, check_finite=False):
                self.lead = self.x0 - self.total / math.sqrt(6 * self.lipschitz * size)
        self.x = self.iterate = x
        self.k += 1

    def _averaged(self, b: float) -> Array:
        y = self.x + b / (1 + b) * (self.lead - self.x)
        return self._newton(y, self._gradient(y), 2 * self.lipschitz)

    def _newton(self, y: Array, gradient: Array, M: float) -> Array:
        H = self.hessian(y)
        if not all_finite(H):
            raise _undefined("Hessian", y)
        return y + cubic_step(gradient, H, M)

    def _gradient(self, x: Array) -> Array:
        if self.objective.trial(x, with_gradient=True) == math.inf:
            raise _undefined("value or gradient", x)
        return self.objective.gradient(x)


def _undefined(what: str, x: Array) -> StepError:
    return StepError(
        f"the objective's {what} is not finite at w = {show(x)}. AcceleratedCubicNewton needs an "
        "objective that is smooth everywhere; if this one is, raise lipschitz.",
        Status.NOT_FINITE,
    )
