"""The place of `ProductMetric`."""


class ProductMetric:
    """Not built yet."""
