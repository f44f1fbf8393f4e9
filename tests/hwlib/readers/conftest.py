import pytest

from tests.hwlib.readers.files import select_both_ways


@pytest.fixture(scope="session")
def select():
    return select_both_ways


@pytest.fixture(scope="session")
def read():
    def read(*files, **options):
        """The used quotes' values, by label."""
        return {q.key.label: q.value for q in select_both_ways(*files, **options).quotes if not q.reason}

    return read
