"""The refusals that do not simply stop the table's own currency."""

from hwlib.readers.options import Unreadable


class NotQuotes(Unreadable):
    """A table of something else. Beside other tables it is passed over."""


class OtherSubject(NotQuotes):
    """A table whose labels say that it is of something else, such as forwards or spreads."""


class Contradiction(Unreadable):
    """A table whose labels name different rates, so that it could concern any currency."""
