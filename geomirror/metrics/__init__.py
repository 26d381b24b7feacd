"""Geometries. A metric knows nothing of the methods that use it."""
