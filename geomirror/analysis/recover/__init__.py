"""From a Hessian map, or a multiple of one, to its potential, by integration."""

from geomirror.analysis.recover.entry import NotHessianError, recover_potential

__all__ = ["NotHessianError", "recover_potential"]
