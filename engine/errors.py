"""The error that stands for bad input."""


class InputError(ValueError):
    """A file, method or setting cannot be used. The message names it, the cause and the remedy."""
