"""What a trajectory remembers of the problem that made it."""

from dataclasses import dataclass

import numpy as np

from geomirror.arrays import Array, largest
from geomirror.calculus.objective import Objective
from geomirror.domains import Domain
from geomirror.errors import ArgumentError
from geomirror.integrate.ode import is_obstacle
from geomirror.metrics.geometry import Geometry

# Loose enough for single precision, and for a potential recovered from its tensor.
AGREEMENT = 1e-5
# Each entry may have units of its own, so it must also agree by itself, if more loosely.
ENTRYWISE = 1e-3


@dataclass(frozen=True, eq=False)
class Origin:
    """Readings of the objective and the metric near the start, which pickle where they do not."""

    x0: Array
    domain: Domain
    name: str
    by_link: bool
    geometry: Array
    values: Array

    @classmethod
    def of(cls, objective: Objective, geometry: Geometry, x0: Array) -> "Origin":
        """That of a flow from `x0`."""
        by_link = geometry.metric.has_dual
        readings = _geometry(geometry, x0, by_link), _values(objective, x0)
        return cls(x0, geometry.space.domain, repr(geometry), by_link, *readings)

    def require_metric(self, geometry: Geometry) -> None:
        """Raise unless it behaves as the flow's own did."""
        if geometry.space.domain != self.domain or _differ(
            _geometry(geometry, self.x0, self.by_link), self.geometry
        ):
            raise ArgumentError(
                f"the flow was made with {self.name}, and {geometry} is another metric. Pass the "
                "flow's own."
            )

    def require_objective(self, objective: Objective, rounding: float) -> None:
        """Raise unless it has the values of the flow's own, to within `rounding`."""
        values = _values(objective, self.x0)
        if not np.allclose(values, self.values, rtol=AGREEMENT, atol=rounding):
            raise ArgumentError("fun is not the objective that made the flow; pass the flow's own.")


def _geometry(geometry: Geometry, x0: Array, by_link: bool) -> Array:
    w = geometry.space.beside(x0)
    try:
        if by_link:
            link = geometry.dual("this flow").link
            return geometry.space.tangent(link(w) - link(x0))
        return geometry.solve(w, w - x0)
    except Exception as error:
        if not is_obstacle(error):
            raise
        return np.full(w.shape, np.nan)


def _values(objective: Objective, x0: Array) -> Array:
    return np.array([objective.trial(w) for w in (x0, objective.space.beside(x0))])


def _differ(found: Array, known: Array) -> bool:
    scale = largest(np.where(np.isfinite(known), known, 0.0))
    tolerance = np.nan_to_num(np.minimum(AGREEMENT * scale, ENTRYWISE * np.abs(known)))
    return not np.allclose(found, known, rtol=0, atol=tolerance, equal_nan=True)
