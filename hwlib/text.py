"""Small pieces of the sentences and tables that hwcal writes."""

from collections.abc import Iterable, Sequence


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


def aligned(rows: Iterable[Sequence[object]], indent: str = "") -> str:
    """Rows as a plain table, with figures to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    columns = list(zip(*cells, strict=True))
    right = [
        all(c.strip("-+%").replace(",", "").replace(".", "", 1).isdigit() or not c for c in column[1:])
        for column in columns
    ]
    widths = [max(map(len, column)) for column in columns]
    lines = (
        "  ".join(c.rjust(w) if r else c.ljust(w) for c, w, r in zip(row, widths, right, strict=True)) for row in cells
    )
    return "\n".join((indent + line).rstrip() for line in lines)
