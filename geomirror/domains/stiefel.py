"""The place of `Stiefel`."""


class Stiefel:
    """Not built yet."""
