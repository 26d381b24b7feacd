"""The place of `GaussianFisher`."""


class GaussianFisher:
    """Not built yet."""
