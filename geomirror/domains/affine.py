"""The place of `Affine`."""


class Affine:
    """Not built yet."""
