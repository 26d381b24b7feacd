"""The place of `Sphere`."""


class Sphere:
    """Not built yet."""
