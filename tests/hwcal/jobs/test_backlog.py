import shutil
from pathlib import Path

import pytest

from data.make_sample import as_csv
from hwcal.jobs import inputs
from hwcal.tasks import batch
from hwlib import load_history
from hwlib.errors import StoreUnavailable
from hwlib.store import Store
from tests import histories
from tests.edits import upgrade
from tests.fixtures import FORMAT_1
from tests.web import serving


def test_an_upgrade_recomputes_only_what_changed_or_what_is_asked(backfill, monkeypatch):
    dates, rows = histories.desk(4)
    backfill(dates[0], dates[2])
    before = load_history("store")["run_id"].tolist()
    upgrade(monkeypatch)
    histories.write(dates[0], rows[0][::-1])
    histories.write(dates[1], histories.with_vols(rows[1], lambda expiry, tenor: 1.01))
    assert "2 were already stored" in backfill(dates[0], dates[3]).said
    after = load_history("store")["run_id"].tolist()
    assert [run_id in before for run_id in after] == [True, False, True, False]

    assert "2 were already stored" in backfill(dates[0], dates[3], "--recompute").said
    assert set(load_history("store")["run_id"]).isdisjoint(before)
    Path("hwcal.toml").write_text(histories.CONFIG + "best_fit.alpha = 0.03")
    backfill(dates[0], dates[3])
    assert load_history("store")["alpha"].tolist() == [0.03] * 4


def test_a_flag_that_settles_a_doubt_makes_a_new_run(backfill):
    Path("treasury_yields.csv").write_text("Date,1 Yr,5 Yr,10 Yr\n2026-03-18,4.0,4.0,4.3\n")
    day = ("2026-03-18", "2026-03-18", "treasury_yields.csv --market USD-SOFR")
    assert "1 warning" in backfill(*day).said
    assert "1 ok" in backfill(*day, "--instrument swap").said


def test_a_format_1_day_is_reviewed_and_not_recomputed(hwcal, backfill):
    shutil.copytree(FORMAT_1, "store")
    old = Store("store").current("USD-SOFR")
    hwcal("lineage --extract in")
    forwards = old.manifest["settings"]["calibration"]["forwards"]
    config = 'markets = ["EUR-ESTR", "USD-SOFR"]\n'
    for kind in ("bonds", "cash_flows"):
        for item in forwards[kind]:
            config += f"[[forwards.{kind}]]\n" + "".join(f"{key} = {value!r}\n" for key, value in item.items() if value)
    Path("hwcal.toml").write_text(config)
    assert "1 were already stored" in backfill(old.date, old.date, "in --market USD-SOFR").said
    assert len(Store("store").runs()) == 2
    assert Store("store").current("USD-SOFR").review.kind == "clear"


def test_nothing_to_do_parses_nothing_and_a_grown_history_computes_only_its_new_day(backfill, monkeypatch):
    dates, rows = histories.desk(3)
    backfill(dates[0], dates[2])
    with monkeypatch.context() as patch:
        patch.setattr(inputs.QuoteFiles, "read", None)
        assert "3 were already stored" in backfill(dates[0], dates[2]).said

    computed, run_batch = [], batch.run_batch
    monkeypatch.setattr(batch, "run_batch", lambda jobs: computed.extend(jobs) or run_batch(jobs))
    for count in (2, 3):
        Path("h.csv").write_text(as_csv(row for day in rows[:count] for row in day))
        backfill(dates[0], dates[2], "h.csv --store grown")
    assert [str(job.date) for job in computed] == dates


@pytest.mark.parametrize(
    ("code", "words"), [(503, "cannot be reached just now: HTTP 503"), (401, "is refused: HTTP 401")]
)
def test_a_remote_error_is_not_an_absent_file(backfill, monkeypatch, code, words):
    monkeypatch.setattr("hwlib.locations._PAUSES", ())
    dates, _ = histories.desk(3)
    Path(f"in/{dates[0]}.csv").unlink()
    with serving("in", {f"/{dates[1]}.csv": [code] * 99}) as url:
        said = backfill(dates[0], dates[2], f"{url}/{{date}}.csv --market USD-SOFR", status=1).said
    assert f"Skipped USD-SOFR {dates[0]}" in said
    assert f"{dates[1]} failed" in said
    assert words in said
    assert len(load_history("store")) == 1


def test_a_failing_store_stops_the_backfill_at_its_first_chunk(backfill, monkeypatch):
    def dead(*arguments):
        tries.append(arguments)
        raise StoreUnavailable("Cannot write to the store: it is gone.")

    dates, _ = histories.desk(4)
    tries = []
    monkeypatch.setattr("hwlib.store.local.LocalBackend.publish", dead)
    assert "it is gone. The backfill is stopped" in backfill(dates[0], dates[-1], status=1).err
    assert len(tries) == 1
