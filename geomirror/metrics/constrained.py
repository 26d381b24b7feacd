"""A potential on the points of a set that meet linear equalities."""
