"""The errors that a user is expected to meet. Their messages are complete sentences for a desk."""

__all__ = ["CalibrationError", "HwcalError", "InputError", "MissingInput", "StoreError"]


class HwcalError(Exception):
    """Base of every expected error.

    >>> issubclass(InputError, HwcalError)
    True
    """


class InputError(HwcalError, ValueError):
    """A file, setting or argument is wrong or ambiguous. The command line exits with 2."""


class CalibrationError(HwcalError):
    """Well-formed input has no solution. The command line exits with 1."""


class StoreError(HwcalError):
    """The store cannot be read or written."""


class MissingInput(InputError):
    """A file, or a day's quotes, is absent or incomplete. Unlike bad data, that may mend itself in time."""
