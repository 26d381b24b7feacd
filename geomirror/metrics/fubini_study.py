"""The place of `FubiniStudy`."""


class FubiniStudy:
    """Not built yet."""
