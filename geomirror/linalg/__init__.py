"""Checks on matrices, and solves with them."""
