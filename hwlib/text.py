"""Small pieces of the sentences that hwcal writes."""

from collections.abc import Sequence


def plural(count: int, noun: str) -> str:
    """A count with its noun.

    >>> plural(1, "file"), plural(1200, "file")
    ('1 file', '1,200 files')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_of(items: Sequence[object], most: int, separator: str = ", ") -> str:
    """The first few items, and how many more there are.

    >>> first_of("abcde", 3)
    'a, b, c and 2 more'
    """
    shown = separator.join(map(str, items[:most]))
    if len(items) <= most:
        return shown
    before_rest = "\n... " if separator == "\n" else " "
    return f"{shown}{before_rest}and {len(items) - most:,} more"
