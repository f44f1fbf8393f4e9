import re
import shutil
from pathlib import Path

from hwlib import load_history
from hwlib.resources import data_folder
from hwlib.store import Store
from tests.edits import replace


def test_a_backfill_equals_single_runs_and_carries_on_past_a_bad_day(hwcal):
    lines = hwcal("check --market USD-SOFR", data_folder() / "sample").out.splitlines()
    Path("in").mkdir()
    for day in range(9, 19):
        if rows := [line for line in lines if line.startswith(f"2026-03-{day:02d}") and day != 12]:
            Path(f"in/q_202603{day:02d}.csv").write_text("\n".join([lines[0], *rows]))
    shutil.copy("in/q_20260310.csv", "good.csv")
    replace(Path("in/q_20260310.csv"), ",10Y,,,,,,0.04", ",10Y,,,,,,96.")
    command = "backfill 'in/q_{date:%Y%m%d}.csv' --from 2026-03-07 --to 2026-03-18 --direct"
    said = hwcal(command, status=1).said
    assert re.search(r"USD-SOFR 2026-03-10 failed in/q_20260310.csv, row \d+.*futures price", said)
    assert "Skipped USD-SOFR 2026-03-12" in said
    assert len(load_history("store")) == 6

    shutil.copy("good.csv", "in/q_20260310.csv")
    assert "7 ok, 1 skipped; 6 were already stored" in hwcal(command).said
    again = hwcal(command)
    assert "7 were already stored" in again.out
    assert not again.err
    for run in Store("store").runs():
        hwcal("run 'in/q_{date:%Y%m%d}.csv' --direct --store single --date", str(run.date))
        assert Store("single").get(run.market, run.date, run.run_id).manifest["tables"] == run.manifest["tables"]
    assert Store("store").verify() == []
