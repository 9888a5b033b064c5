"""The error that bad data raises."""


class DataError(ValueError):
    """Market data that is ambiguous or wrong. The message names the place and the remedy."""
