"""Derivatives of the functions that users write."""
