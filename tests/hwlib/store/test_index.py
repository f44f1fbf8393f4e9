import fsspec
import pytest

from hwlib import load_history
from hwlib.store import Store
from hwlib.store.remote import RemoteBackend
from tests import histories


@pytest.fixture
def remote(backfill, tmp_path):
    dates, _ = histories.desk(6)
    backfill(dates[0], dates[-2], f"--store memory://{tmp_path}")
    return f"memory://{tmp_path}", dates


def test_a_history_reads_the_index_and_no_manifest(remote, monkeypatch):
    asked, read = [], RemoteBackend.read
    monkeypatch.setattr(RemoteBackend, "read", lambda self, paths: asked.extend(paths) or read(self, paths))
    assert len(load_history(remote[0])) == 5
    assert asked == ["_index/USD-SOFR.gz"]


@pytest.mark.parametrize("harm", ["stale", "cut", "delete"])
def test_the_index_never_gives_a_wrong_answer(hwcal, remote, tmp_path, harm):
    (store, dates), memory, index = remote, fsspec.filesystem("memory"), f"{tmp_path}/_index/USD-SOFR.gz"
    old = memory.cat_file(index)
    hwcal(f"run --direct --store {store} --date {dates[-1]}")
    hwcal(f"withdraw USD-SOFR@{dates[0]} --why x --direct --store {store}")
    memory.rm(f"{tmp_path}/market=USD-SOFR/date={dates[1]}", recursive=True)
    memory.pipe_file(f"{tmp_path}/{Store(store).current('USD-SOFR', dates[2]).folder}/manifest.json", b"{")
    if harm == "delete":
        memory.rm(index)
    else:
        memory.pipe_file(index, old if harm == "stale" else old[:-20])
    with pytest.warns(UserWarning, match="damaged"):
        assert load_history(store)["date"].astype(str).tolist() == dates[3:]
