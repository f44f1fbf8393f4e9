import random
from pathlib import Path

import pytest

from data.make_sample import as_csv
from hwlib.errors import StoreError
from hwlib.store.backends import open_backend
from hwlib.store.inputs import files_to_keep, read_input
from hwlib.store.runs import sha256
from tests import histories


def keep_versions(folder, newest_first):
    """A year of a history that gains a row of random figures, which hardly compress, every day."""
    backend, draw, rows, versions = open_backend(str(folder)), random.Random(1), [], []
    for day in range(252):
        rows.insert(0 if newest_first else day, f"{day}," + ",".join(str(draw.random()) for _ in range(20)) + "\n")
        data = ("date,quotes\n" + "".join(rows)).encode()
        backend.write(files_to_keep(backend, sha256(data), data, sha256(versions[-1]) if versions else None))
        versions.append(data)
    return backend, versions


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_year_of_a_growing_history_is_kept_small_and_whole(tmp_path, newest_first):
    backend, versions = keep_versions(tmp_path, newest_first)
    assert sum(path.stat().st_size for path in (tmp_path / "inputs").iterdir()) < 5 * len(versions[-1])
    assert [read_input(backend, sha256(data)) for data in versions] == versions


def test_a_damaged_base_is_named_and_the_right_bytes_restore_it(tmp_path):
    backend, versions = keep_versions(tmp_path, False)
    base = versions[128]
    (tmp_path / f"inputs/{sha256(base)}.delta").write_bytes(b"{}\n")
    with pytest.raises(StoreError, match=f"{sha256(base)}.delta is damaged"):
        read_input(backend, sha256(versions[-1]))
    backend.write(files_to_keep(backend, sha256(base), base, sha256(versions[127])))
    assert read_input(backend, sha256(versions[-1])) == versions[-1]


def test_runs_on_a_growing_file_give_it_back_and_restore_it(hwcal):
    days, texts = histories.days(3), {}
    for count, date in enumerate(days, 1):
        texts[date] = as_csv(row for rows in list(days.values())[:count] for row in rows)
        Path("h.csv").write_text(texts[date])
        hwcal("run h.csv --direct")
    deltas = list(Path("store/inputs").glob("*.delta"))
    assert len(deltas) == 2
    for date, text in texts.items():
        hwcal(f"lineage USD-SOFR@{date} --extract {date}")
        assert Path(date, "h.csv").read_text() == text
    Path(f"store/inputs/{sha256(text.encode())}.delta").write_bytes(b"")
    hwcal("verify", status=1)
    assert "already stored" in hwcal("run h.csv --direct").out
    hwcal("verify")
