import datetime as dt
import os

import fsspec
import pytest

from hwlib import locations
from hwlib.errors import InputError, MissingInput, Unavailable
from hwlib.locations import Fetcher, read_files
from tests.system.harness import free_port
from tests.web import serving


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(locations, "_PAUSES", (0, 0))


@pytest.mark.parametrize(
    ("code", "kind"),
    [(404, MissingInput), (503, Unavailable), (429, Unavailable), (401, InputError), (403, InputError)],
)
def test_absent_transient_and_forbidden_are_three_cases(tmp_path, code, kind):
    with serving(tmp_path, {"/q.csv": [code] * 99}) as url, pytest.raises(InputError) as raised:
        read_files(url.replace("//", "//user:hunter2@") + "/q.csv")
    assert type(raised.value) is kind
    assert "hunter2" not in str(raised.value)


def test_a_server_that_is_down_is_not_an_absent_file():
    with pytest.raises(Unavailable):
        read_files(f"http://127.0.0.1:{free_port()}/q.csv")


def test_a_passing_fault_is_tried_again(tmp_path):
    (tmp_path / "q.csv").write_text("1Y,4")
    with serving(tmp_path, {"/q.csv": [503, 503]}) as url:
        assert read_files(f"{url}/q.csv")[0].data == b"1Y,4"


def test_a_remote_file_is_read_twice_however_old_it_seems(tmp_path, monkeypatch):
    file = tmp_path / "q.csv"
    file.write_text("1Y,4")
    os.utime(file, (0, 0))
    monkeypatch.setattr(locations.time, "sleep", lambda seconds: file.write_text("1Y,4\n2Y,4"))
    with serving(tmp_path) as url:
        with pytest.raises(MissingInput, match="still being written"):
            Fetcher(10).files(f"{url}/q.csv", [dt.date(2026, 3, 18)])
        assert Fetcher(10).files(f"{url}/q.csv", [None])[0].data == b"1Y,4\n2Y,4"


def test_a_remote_name_with_brackets_is_a_name_before_it_is_a_glob(tmp_path):
    memory = fsspec.filesystem("memory")
    memory.pipe({f"{tmp_path}/rates [USD].csv": b"ours", f"{tmp_path}/rates U.csv": b"other"})
    assert [file.data for file in read_files(f"memory://{tmp_path}/rates [USD].csv")] == [b"ours"]
    assert [file.data for file in read_files(f"memory://{tmp_path}/rates [UV].csv")] == [b"other"]
