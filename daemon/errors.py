"""The error that stands for a sound request which cannot be met now."""


class RefusedError(Exception):
    """The input is good, but the state of things forbids it. The message says what would help."""
