"""Pictures. Each function takes `ax=`, or makes its own, and returns the axes.

They follow matplotlib's `rcParams`, take the properties of its lines and axes as keywords, and need
the `plot` extra.
"""

from geomirror.plot.comparison import efficiency, errors
from geomirror.plot.curves import convergence, energy, lyapunov
from geomirror.plot.plane import paths

__all__ = ["convergence", "efficiency", "energy", "errors", "lyapunov", "paths"]
