"""Delimited text: its encoding, its delimiter, its cells."""

import codecs
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hwlib.readers.cells import UNIT, Kind, kind_of, read_cell, two_sides
from hwlib.readers.grids.grid import Grid, check_shape
from hwlib.readers.labels.ore import ORE_KEY
from hwlib.readers.options import Incomplete, Ragged, ReadOptions, ShortRows, Unreadable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_JOINED = re.compile(rf"(?<=\d) (?=(?:{UNIT}|%|bps?)(?:\s|$)|/ -?\d)|(?<=\d /) (?=-?\d)", re.I)  # 5 Y, 4.1 / 4.2
_APART = re.compile(r" (?:(?<![A-Za-z] )|(?![A-Za-z]))")  # a blank that is not between words could set a number apart
_ORE_WITH_BLANKS = re.compile(rb"/\w+[ \t]+-?\d+\.\d")
_CELLS_AT_ONCE = 1_000_000
_SMALL = 50_000


def _as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text in UTF-8, and a note if its code page was inferred."""
    head, notes = data[:4096], tuple[str, ...]()
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if encoding is None and data.isascii():
            return data, notes
        return data.decode(encoding or "utf-8").encode(), notes
    except LookupError:
        raise Unreadable(f"{encoding!r} is not an encoding such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise Unreadable(f"it is not valid {encoding}: {error}. Give --encoding.") from None
    # Quotes are ASCII, so a code page can change only labels. Western text has no long runs of other bytes.
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{3}", data[:65536]):
        from charset_normalizer import from_bytes

        best = from_bytes(data[:65536], cp_isolation=["cp932", "cp1250", "cp1251", "cp1252", "gbk"]).best()
        encoding = best.encoding if best else encoding
    note = f"It is not UTF-8, and is read as {encoding}; --encoding overrides that."
    return data.decode(encoding, "replace").encode(), (note,)


def _words(line: str) -> list[str]:
    return [word.replace("\0", " ").strip('"') for word in _JOINED.sub("\0", line).split()]


def _is_two_way(cell: str) -> bool:
    return "/" in cell and ("," in cell or "." in cell) and two_sides(cell) is not None


def _holds_a_quote(cells: list[str]) -> bool:
    kinds = [Kind.NUMBER if _is_two_way(cell) else read_cell(cell)[1] for cell in cells[:40]]
    return kinds.count(Kind.NUMBER) > (0 if Kind.TENOR in kinds or Kind.DATE in kinds else 1)


def _delimiter(lines: list[str]) -> str:
    """The delimiter under which most lines hold a quote; a space stands for any run of blanks."""
    if lines[0].lower().strip('"').startswith("sep=") and len(lines[0].strip('"')) == 5:
        return lines[0].strip('"')[4]

    present = [mark for mark in "\t;|," if any(mark in line for line in lines)]
    if len(present) == 1 and sum(present[0] in line and not _APART.search(line) for line in lines) > len(lines) / 2:
        return present[0]

    def score(delimiter: str) -> tuple[int, int, int]:
        if not any(delimiter in line for line in lines):
            return 0, 0, -1
        if delimiter == " ":  # blanks before another delimiter are padding, or part of a name
            split = [_words(line[:20_000]) for line in lines if not re.search(r" [,;|]|^[A-Za-z][^\t.]*\t", line)]
        else:
            split = [next(csv.reader([line[:20_000]], delimiter=delimiter, skipinitialspace=True)) for line in lines]
        rows = list(filter(_holds_a_quote, split))
        # A wrong delimiter leaves the right one inside the cells.
        strays = sum(any(mark in cell for mark in ";\t|") or cell[-1:] == "," for cells in rows for cell in cells)
        return len(rows), -strays, 0 if rows or delimiter == " " else sum(delimiter in line for line in lines)

    return max("\t;|, ", key=score)


def _aligned(lines: list[str]) -> list[list[str]]:
    """The cells of lines whose columns are set apart by blanks that run down through all of them."""
    lines = [_JOINED.sub("\0", line).expandtabs() for line in lines]
    used = "".join(max(map(str.strip, column)) or " " for column in itertools.zip_longest(*lines, fillvalue=" "))
    spans = [slice(*found.span()) for found in re.finditer(r"\S+", used)]
    return [[" ".join(_words(line[span])) for span in spans] for line in lines]


def _heading(line: str, width: int) -> list[str]:
    """A header or a title, split to fit the `width` of the rows under it."""
    wide = re.split(r"\s{2,}", line.strip())
    cells = wide if len(wide) in (width, width - 1) and len(wide) > 1 else _words(line)
    extra = len(cells) - width
    if extra > 0 and kind_of(cells[-1]) == Kind.TENOR:
        return [" ".join(cells[: extra + 1]), *cells[extra + 1 :]]
    if extra > 0:
        return [*cells[: width - 1], " ".join(cells[width - 1 :])]
    return ["", *cells] if extra == -1 else cells


def _blank_separated(text: str, short_rows: ShortRows | None) -> bytes:
    """Text split by blanks, as tab-separated text. It cannot show an empty cell, so a short row must be declared."""
    lines = text.split("\n")
    rows = [_words(line) for line in lines]
    tables: list[tuple[list[int], list[int]]] = [([], [])]  # each one's header, if it has one, and its rows
    for i, cells in enumerate(rows):
        if not cells or cells[0].startswith("#"):
            continue
        follows, last = next((row for row in rows[i + 1 : i + 4] if row), []), read_cell(cells[-1])[1]
        if _holds_a_quote(cells) or (tables[-1][1] and cells[0][:1].isdigit() and last == Kind.NUMBER):
            tables[-1][1].append(i)
        elif _holds_a_quote(follows) and last != Kind.MISSING:
            tables.append(([i], []))
    for head, body in (table for table in tables if table[1]):
        for above, i in itertools.pairwise(body):
            if 2 < len(rows[above]) != len(rows[i]) and not short_rows:
                raise Ragged(
                    f"row {i + 1} has {len(rows[i])} cells and the row above has {len(rows[above])}. In text split "
                    "by blanks, write N/A for a missing quote, or declare short_rows."
                )
        width = max(len(rows[i]) for i in (body if short_rows else body[:1]))
        for i in head:
            rows[i] = _heading(lines[i], width)
        for i in body if short_rows == "start" else ():
            rows[i][1:1] = [""] * (width - len(rows[i]))
        if short_rows == "aligned":
            for i, cells in zip(head + body, _aligned([lines[i] for i in head + body]), strict=True):
                rows[i] = cells
    return "\n".join("\t".join(cells) for cells in rows).encode()


def _blocks(data: bytes, delimiter: str) -> Iterator[NDArray[Any]]:
    mark = delimiter.encode()
    # A line break within quotes makes one row of several lines.
    views = [data, re.sub(rb'"[^"]*"', b"", data)] if b'"' in data else [data]
    # With all else deleted, a line is as long as it has cells.
    others = bytes(range(256)).translate(None, mark + b"\n")
    outlines = [view.translate(None, others) + b"\n" for view in views]
    height = outlines[0].count(b"\n") - 1
    check_shape(height, 1)
    width = max(max(map(len, io.BytesIO(outline))) for outline in outlines)
    check_shape(height, width)
    if len(data) < _SMALL and len(views) == 1:  # pandas takes longer to start than this does to finish
        lines = data.decode().removesuffix("\n").split("\n")
        cells = "".join([line + delimiter * (width - line.count(delimiter)) for line in lines]).split(delimiter)
        yield np.fromiter(cells, object, len(cells) - 1).reshape(-1, width)
        return
    try:
        with pd.read_csv(
            io.BytesIO(mark * (width - 1) + b" \n" + data),  # a full first row fixes the width
            sep=delimiter,
            header=0,
            names=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            chunksize=_CELLS_AT_ONCE // width,
        ) as chunks:
            while True:
                with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                    chunk = next(chunks, None)
                if chunk is None:
                    return
                yield chunk.to_numpy()
    except pd.errors.ParserWarning:  # pandas would drop the extra cells
        raise Unreadable("its quotation marks do not pair up, so its rows cannot be told apart.") from None
    except pd.errors.ParserError as error:
        if row := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            raise Unreadable(f"row {row[1]} opens a quotation mark that is never closed.") from None
        raise Unreadable(f"it is not a regular table: {str(error).strip()}.") from None


def read_text(data: bytes, options: ReadOptions, short_rows: ShortRows | None) -> Grid:
    """The cells of a CSV, TSV or other text file."""
    data, notes = _as_utf8(data, options.encoding)
    data = data.rstrip(b"\0")
    if b"\0" in data:
        row = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise Unreadable(f"row {row} holds a zero byte, so it is not text; nor is it a workbook, Parquet or gzip.")
    if b"\r" in data:
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    if not data.strip():
        raise Incomplete("it is empty.")
    sample = data[:200_000].decode(errors="ignore")
    lines = [line for line in sample.split("\n") if line.strip()][:150] or [""]
    delimiter = _delimiter(lines if len(lines) < 60 else lines[:8] + lines[8::10])
    if delimiter in ", \t" and _ORE_WITH_BLANKS.search(data) and ORE_KEY.search(sample):  # ORE lets them mix
        lines_start = re.sub(rb"(?m)^[ \t]+", b"", data)
        data, delimiter = re.sub(rb"[ \t]*,[ \t]*|[ \t]+", b",", lines_start), ","
    elif delimiter == " ":
        check_shape(data.count(b"\n"), 1)
        data, delimiter = _blank_separated(data.decode(), short_rows), "\t"
    return Grid.of("", _blocks(data, delimiter), options.decimal_mark, notes)
