"""The errors that a user is expected to meet. Their messages are complete sentences for a desk."""

__all__ = ["CalibrationError", "HwcalError", "InputError", "MissingInput", "StoreError", "Unavailable"]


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


class Unavailable(InputError):
    """A file's server does not answer, or is failing. That may mend itself, and does not mean that it is absent."""


class StoreUnavailable(StoreError):
    """The store as a whole fails, and not just one of its files, so there is no use in going on."""
