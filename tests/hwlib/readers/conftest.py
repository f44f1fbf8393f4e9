import datetime as dt

import pytest

from hwlib.markets import get_market
from hwlib.readers import ReadOptions, Source, read_quotes


@pytest.fixture(scope="session")
def select():
    def select(*files, market="USD-SOFR", date="2026-03-18", **options):
        """Each file is text or bytes, or a pair of a name and that."""
        named = [file if isinstance(file, tuple) else (f"q{'abcdef'[i]}.csv", file) for i, file in enumerate(files)]
        sources = [
            Source(name, data if isinstance(data, bytes) else data.encode(), ReadOptions(**options))
            for name, data in named
        ]
        return read_quotes(sources).select(get_market(market), dt.date.fromisoformat(date))

    return select


@pytest.fixture(scope="session")
def read(select):
    def read(*files, **options):
        """The used quotes' values, by label."""
        return {q.key.label: q.value for q in select(*files, **options).quotes if not q.reason}

    return read
