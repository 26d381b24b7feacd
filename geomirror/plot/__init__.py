"""Pictures. Each function takes `ax=`, or makes its own, and returns the axes.

They need the `plot` extra.
"""

from geomirror.plot.comparison import errors
from geomirror.plot.curves import convergence, energy, lyapunov
from geomirror.plot.plane import paths

__all__ = ["convergence", "energy", "errors", "lyapunov", "paths"]
