"""The hyperboloid model of hyperbolic space."""

import math

import numpy as np
from scipy.optimize import brentq

from geomirror.arrays import EPS, Array, dot, largest
from geomirror.domains.curved import Curved, CurvedSpace
from geomirror.domains.space import Space
from geomirror.points import Layout


class Hyperboloid(Curved):
    """The vectors with w₀ = √(1 + w₁² + … + wₙ²)."""

    def __space__(self, layout: Layout) -> Space:
        return HyperboloidSpace(self, layout)


def lorentz(v: Array) -> Array:
    """Jv, where ⟨u, Jv⟩ is Minkowski's product."""
    return np.append(-v[0], v[1:])


class HyperboloidSpace(CurvedSpace):
    def defect(self, w: Array) -> float:
        return abs(float(w[0]) / math.hypot(1, *w[1:]) - 1)

    def objection(self, w: Array) -> str:
        return f"its first entry must be √(1 + ‖w[1:]‖²) = {math.hypot(1, *w[1:]):.9g}."

    def nearest(self, w: Array) -> Array:
        """It lies in the plane of `w` and the axis, at a distance s from that axis."""
        height, radius = float(w[0]), math.hypot(*w[1:])
        if radius:
            slope = lambda s: s - height / 2 * (s / math.hypot(1, s)) - radius / 2
            far = abs(height) + radius
            if far == math.inf:
                return np.full(self.size, math.nan)
            s, direction = brentq(slope, 0, far, xtol=1e-300, rtol=4 * EPS), w[1:] / radius
        else:
            half = max(height / 2, 1.0)
            s, direction = math.sqrt(half - 1) * math.sqrt(half + 1), np.eye(1, self.size - 1)[0]
        return np.append(math.hypot(1, s), s * direction)

    def stationarity(self, w: Array, g: Array) -> float:
        """The slopes by hyperbolic length, which far from the axis is not the ambient one."""
        radius = math.hypot(*w[1:])
        outward = w[1:] / (radius or 1.0)
        along = dot(g[1:], outward)
        return largest(g[1:] + (g[0] * radius + along * (w[0] - 1)) * outward)

    def level(self, w: Array, g: Array) -> Array:
        return g - self.bend(w, w, g)

    def normals(self, w: Array) -> Array:
        return lorentz(w)[None]

    def bend(self, w: Array, v: Array, g: Array) -> Array:
        return dot(lorentz(w), g) / dot(w, w) * lorentz(v)
