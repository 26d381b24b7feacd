"""The place of `Product`."""


class Product:
    """Not built yet."""
