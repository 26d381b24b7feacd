"""Derivatives, linear solves and integrators. Nothing here knows of metrics or methods."""
