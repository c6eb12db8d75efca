"""The exceptions and the warning that seacox raises."""


class SeacoxError(Exception):
    """The base of every error that seacox raises."""


class InputError(SeacoxError, ValueError):
    """The input cannot be used. The message names the cause."""


class SeacoxWarning(UserWarning):
    """A result was returned, but there is a stated reason to doubt it."""
