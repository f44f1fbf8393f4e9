"""Small clean files, and the quotes that they hold."""

import dataclasses
import datetime as dt
import io
import tomllib

import openpyxl

from hwlib.markets import get_market
from hwlib.readers import Declaration, ReadOptions, Source, read_quotes
from hwlib.readers.config_text import file_entry, for_any_day

RATES = {"1Y ois": 0.0412, "2Y ois": 0.039, "10Y ois": 0.04055}
CLEAN = "Tenor,Rate\n1Y,4.12\n2Y,3.90\n10Y,4.055\n"
VOLS = {"1Y x 2Y": 0.00955, "1Y x 10Y": 0.0088, "5Y x 2Y": 0.0091, "5Y x 10Y": 0.008125}
MATRIX = ",2Y,10Y\n1Y,95.5,88\n5Y,91,81.25\n"


def workbook(sheets, *, formats=None, corner=(1, 1)):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                cell = sheet.cell(r + corner[0], c + corner[1], value)
                if formats and isinstance(value, float):
                    cell.number_format = formats
    book.save(out := io.BytesIO())
    return out.getvalue()


PERCENT_ROWS = [["Tenor", "Rate (%)"], ["1Y", 4.12], ["2Y", 3.9], ["10Y", 4.055]]


def sources_of(files, **options):
    """Each file is text or bytes, or a pair of a name and that."""
    named = [file if isinstance(file, tuple) else (f"q{'abcdef'[i]}.csv", file) for i, file in enumerate(files)]
    return [
        Source(name, data if isinstance(data, bytes) else data.encode(), ReadOptions(**options)) for name, data in named
    ]


def as_printed(source, config):
    """A file, to be read by the text of a config's entry for it."""
    (entry,) = tomllib.loads(config)["input"]["files"]
    tables = [Declaration.from_dict(table) for table in entry.pop("tables")]
    del entry["path"]
    return dataclasses.replace(source, options=ReadOptions(**entry), tables=tables)


def day_of(sources, market="USD-SOFR", date="2026-03-18"):
    return read_quotes(sources).select(get_market(market), dt.date.fromisoformat(date))


def declared(data, *tables, market="USD-SOFR", **options):
    (source,) = sources_of([data], **options)
    return day_of([dataclasses.replace(source, tables=[Declaration.from_dict(keys) for keys in tables])], market)


def values(selection):
    return {q.key.label: q.value for q in selection.quotes if not q.reason}


def warnings_of(day):
    return " ".join(note.text for note in day.notes if note.warning)


def used(selection):
    return [(q.key, q.value, q.origin.sheet, q.row, q.column) for q in selection.quotes if not q.reason]


def select_both_ways(*files, market="USD-SOFR", date="2026-03-18", **options):
    """A day as it is recognised, which must be the day that the printed declarations give."""
    sources = sources_of(files, **options)
    quotes = read_quotes(sources)
    recognised = quotes.select(get_market(market), dt.date.fromisoformat(date))
    configs = [file_entry(s.name, options, for_any_day(quotes.proposals(s.name))) for s in sources]
    declared = day_of(list(map(as_printed, sources, configs)), market, date)
    assert sorted(used(declared), key=repr) == sorted(used(recognised), key=repr), configs
    return recognised
