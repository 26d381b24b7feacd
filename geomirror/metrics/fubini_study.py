"""The metric of a family of quantum states."""

from functools import partial
from typing import Any

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import EPS32, Array, Function, function, name_of, show
from geomirror.calculus.jacobian import Jacobian
from geomirror.domains import REALS, Domain
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.linalg.factor import factor_form
from geomirror.linalg.forms import Form
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.gram import GramGeometry
from geomirror.points import Layout
from geomirror.tensors import library_of


class FubiniStudy(BuiltIn):
    """H = Re(J†J − J†ψψ†J), where ψ is the unit vector along `state(w)` and J its Jacobian.

    It is the metric of quantum natural gradient, and a quarter of the quantum Fisher information.
    A redundant gate or a global phase makes it singular.

    Parameters
    ----------
    state
        From real parameters to a complex vector, normalized or not.
    domain
        Where the metric lives.

    Examples
    --------
    >>> import autograd.numpy as np
    >>> qubit = lambda w: np.array([np.cos(w[0] / 2), np.exp(1j * w[1]) * np.sin(w[0] / 2)])
    >>> FubiniStudy(qubit).matrix([np.pi / 2, 0.3]).diagonal().round(12)
    array([0.25, 0.25])
    """

    def __init__(self, state: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.state = function(state, "state")
        self._jacobians: dict[Layout, Jacobian] = {}

    def __geometry__(self, space: Space) -> Geometry:
        if space.layout not in self._jacobians:
            parts = partial(_real_parts, self.state)
            self._jacobians[space.layout] = Jacobian(parts, None, space, "state")
        return StateGeometry(self, space, self._jacobians[space.layout])

    def __repr__(self) -> str:
        return self._describe(name_of(self.state))


class StateGeometry(GramGeometry):
    """The state is a real vector here: its real part, and then its imaginary part."""

    def __init__(self, metric: FubiniStudy, space: Space, jacobian: Jacobian) -> None:
        super().__init__(metric, space)
        self.jacobian = jacobian

    def is_tall(self, w: Array) -> bool:
        return w.size <= self.jacobian.layout(w).size

    def factored(self, w: Array) -> Form:
        derivative = self.jacobian.derivative
        psi, J = derivative(w)
        psi, J = psi.ravel(), J.reshape(-1, w.size)
        if not (length := np.linalg.norm(psi)):
            raise MetricError(f"state is the zero vector at w = {show(w)}; start where it is not.")
        real, imaginary = np.split(psi / length, 2)
        # These only rescale the state, and turn its phase.
        idle = np.array([np.append(real, imaginary), np.append(-imaginary, real)])
        rest = J - idle.T @ (idle @ J)
        # What rounding leaves of a column that is all idle would pass for a direction of its own.
        noise = 100 * EPS32 if derivative.single else 1e-8
        rest[:, np.linalg.norm(rest, axis=0) <= noise * np.linalg.norm(J, axis=0)] = 0.0
        return factor_form(self.space, w, self.space.symmetrized(rest.T).T / length)


def _real_parts(state: Function, point: Any) -> dict[int, Any]:
    psi = state(point)
    library = library_of(psi)
    if library == "numpy":
        psi = anp.array(psi) if isinstance(psi, list | tuple) else psi
        return {0: anp.real(psi), 1: anp.imag(psi)}
    if isinstance(psi, list | tuple):
        return {0: [(z + 0j).real for z in psi], 1: [(z + 0j).imag for z in psi]}
    return {0: (psi + 0j).real, 1: (psi + 0j).imag}
