"""Feasible sets."""

from geomirror.domains.ball import Ball
from geomirror.domains.base import Domain, as_domain
from geomirror.domains.box import Box
from geomirror.domains.orthant import Orthant
from geomirror.domains.polytope import Polytope
from geomirror.domains.positive_definite import PositiveDefinite
from geomirror.domains.reals import REALS, Reals
from geomirror.domains.simplex import Simplex

__all__ = [
    "REALS",
    "Ball",
    "Box",
    "Domain",
    "Orthant",
    "Polytope",
    "PositiveDefinite",
    "Reals",
    "Simplex",
    "as_domain",
]
