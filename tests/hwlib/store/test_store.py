import errno
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from hwlib import load_history, load_model
from hwlib.columns import as_columns
from hwlib.errors import InputError, StoreError
from hwlib.locations import File
from hwlib.store import FORMAT_VERSION, Store, local
from hwlib.store.runs import sha256
from hwlib.store.writer import NewRun, StoreWriter
from tests.fixtures import FORMAT_1, FORMAT_2

TABLES = {"a": as_columns({"x": [1.0, 2.0]}), "b": as_columns({"y": ["u", "v"]})}


def add(location, run_id="aa", status="ok"):
    writer, digest = StoreWriter(location), "2d711642b726b04401627ca9fbac32f5c8530fb1903cc4db02258717921a4881"
    writer.put_inputs("M", {digest: File("x.csv", b"x")})
    manifest = {
        "run_id": run_id,
        "market": "M",
        "date": "2026-03-18",
        "status": status,
        "inputs": [{"name": "x.csv", "sha256": digest}],
    }
    return writer.add([NewRun(writer.day("M", "2026-03-18"), manifest | {"checks": [], "summary": {}}, TABLES)])[0]


def test_a_format_1_store_opens_whole(hwcal):
    store = Store(FORMAT_1)
    assert store.verify() == []
    for run in store.runs():
        assert {name: len(run.table(name)) for name in run.tables} == {
            n: t["rows"] for n, t in run.manifest["tables"].items()
        }
    assert [run.manifest["sequence"] for run in store.runs()] == [2, 1]  # the first was made current again
    loaded = load_model(FORMAT_1, "USD-SOFR", "2026-03-18")
    assert loaded.model.sigmas.tolist() == pd.read_parquet(Path(loaded.run.path) / "sigma.parquet")["sigma"].tolist()
    assert load_history(FORMAT_1)["sigma_10Y"].item() == loaded.model.sigmas[6]
    shutil.copytree(FORMAT_1, "store")
    old, new = (run.run_id for run in store.runs())
    for command in ("runs", "show", "lineage", f"diff {old} {new}", "report", "export", "price --expiry 1Y --tenor 5Y"):
        assert hwcal(command).said
    (again,) = json.loads(hwcal("rerun --direct --json --set vols.interpolate=false").out)
    assert again["alpha"] == pytest.approx(loaded.model.alpha, abs=1e-9)


def test_a_format_2_store_opens_whole(hwcal):
    """Three days of one growing file. The second has a withdrawn rerun; the third was held, and is approved."""
    store = Store(FORMAT_2)
    assert store.verify() == []
    days = store.days()
    standings = [[day.standing(run) for run in day.runs] for day in days]
    assert standings == [["current"], ["current", "withdrawn"], ["current"]]
    last = days[2].current
    assert (last.decision.facts["who"], last.approved, "vols jumped" in last.suspect) == ("desk", True, True)
    (entry,) = last.manifest["inputs"]
    assert (FORMAT_2 / f"inputs/{entry['sha256']}.delta").exists()
    assert sha256(store.input_bytes(entry["sha256"])) == entry["sha256"]
    sigmas = pd.read_parquet(Path(last.path) / "sigma.parquet")["sigma"].tolist()
    assert load_model(FORMAT_2, "USD-SOFR").model.sigmas.tolist() == sigmas
    shutil.copytree(FORMAT_2, "store")
    for command in ("runs", "show", "lineage", "status", "rerun --direct"):
        assert hwcal(command).said


def test_other_engines_read_the_tables():
    query = (
        f"select market, date, count(*), min(end_date) from read_parquet('{FORMAT_1}/*/*/*/sigma.parquet') group by all"
    )
    assert [tuple(map(str, row)) for row in duckdb.sql(query).fetchall()] == [
        ("USD-SOFR", "2026-03-18", "9", "2027-03-18")
    ]


def test_loading_imports_no_framework():
    code = (
        f"import sys, hwlib; hwlib.load_model({str(FORMAT_1)!r}, 'USD-SOFR'); "
        f"print({{'prefect', 'pandera'}} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_stale_model_must_be_asked_for():
    with pytest.raises(InputError, match="no good USD-SOFR model for 2026-03-19"):
        load_model(FORMAT_1, "USD-SOFR", "2026-03-19")
    assert str(load_model(FORMAT_1, "USD-SOFR", "2026-03-19", or_earlier=True).run.date) == "2026-03-18"


@pytest.mark.parametrize("pattern", ["*/*/*/sigma.parquet", "*/*/*/manifest.json", "inputs/*"])
@pytest.mark.parametrize("harm", ["edit", "cut", "delete"])
def test_verify_names_what_is_damaged(hwcal, pattern, harm):
    shutil.copytree(FORMAT_1, "store")
    victim = min(Path("store").glob(pattern))
    data = victim.read_bytes()
    if harm == "delete":
        victim.unlink()
    else:
        victim.write_bytes(
            data[:100]
            if harm == "cut" and len(data) > 100
            else data.replace(b"1", b"0").replace(b'version": 0', b'version": 1')
        )
    assert victim.name in hwcal("verify", status=1).out


@pytest.mark.parametrize(
    "command",
    ["runs", "show", "verify", "run --direct --market USD-SOFR", "run --direct --date 2026-03-02 --market USD-SOFR"],
)
def test_a_newer_format_is_refused(hwcal, command):
    shutil.copytree(FORMAT_1, "store")
    for path in Path("store").rglob("manifest.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": FORMAT_VERSION + 1}))
    before = sorted(Path("store").rglob("*"))
    assert "Upgrade hwcal" in hwcal(command, status=1).said
    assert sorted(Path("store").rglob("*")) == before


def interrupted(location, step, fault):
    """Write a run, with `fault` at the `step`th operation on the disk."""
    count = iter(range(10**6))

    def watched(function):
        def call(*arguments, **options):
            if next(count) == step:
                fault()
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("fsync", "rename", "replace", "mkdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        patch.setattr(local, "_write", watched(local._write))
        add(location)


def assert_whole_and_finishable(location):
    store = Store(location)
    assert store.verify() == []
    assert all(len(run.table("a")) == len(run.table("b")) == 2 for run in store.runs())
    assert all((folder / "manifest.json").exists() for folder in location.glob("market=*/*/run=*"))
    add(location)
    assert [run.run_id for run in store.runs()] == ["aa"]
    assert store.verify() == []


@pytest.mark.filterwarnings("ignore:.*fork")
def test_sigkill_at_every_step_of_a_write(tmp_path):
    add(tmp_path / "warm")
    for step in range(100):
        arguments = (tmp_path / str(step), step, lambda: os.kill(os.getpid(), signal.SIGKILL))
        writer = multiprocessing.get_context("fork").Process(target=interrupted, args=arguments)
        writer.start()
        writer.join()
        assert_whole_and_finishable(tmp_path / str(step))
        if writer.exitcode != -signal.SIGKILL:
            break
    assert (writer.exitcode, step > 15) == (0, True)


@pytest.mark.parametrize("step", range(20))
def test_a_full_disk_at_every_step_of_a_write(tmp_path, step):
    def full():
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    try:
        interrupted(tmp_path / "s", step, full)
        said = "No space left" if Store(tmp_path / "s").runs() else ""  # the folder existed, so it did not matter
    except StoreError as error:
        said = str(error)
    assert "No space left" in said
    assert_whole_and_finishable(tmp_path / "s")


@pytest.mark.parametrize("scheme", ["", "memory://"])
def test_racing_writers(tmp_path, scheme):
    for attempt in range(10):
        location = f"{scheme}{tmp_path}/{attempt}"
        with ThreadPoolExecutor(6) as pool:
            results = list(pool.map(add, [location] * 6, ["aa", "bb"] * 3))
        store = Store(location)
        assert sorted(run.run_id for run in store.runs()) == ["aa", "bb"]
        assert scheme or sum(new for _, new in results) == 2
        assert store.verify() == []
        assert store.current("M").run_id == store.runs()[-1].run_id


def test_an_ambiguous_prefix_is_refused(tmp_path):
    add(tmp_path, "aa")
    add(tmp_path, "ab")
    with pytest.raises(InputError, match="aa, ab"):
        Store(tmp_path).find("a")
