"""The one error that analysis raises on purpose."""


class DataError(ValueError):
    """The data or the request cannot be analysed. The message says why, in the user's words."""
