"""Tracing functions on symbols, and compiling them with SymEngine and Numba."""
