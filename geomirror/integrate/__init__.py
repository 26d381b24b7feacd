"""Integrators of paths and of functions."""
