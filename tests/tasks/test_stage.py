from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hwcal.tasks import curves
from hwlib.store import Store


@pytest.mark.parametrize("command", ["run --date 2026-03-18", "backfill --from 2026-03-18 --to 2026-03-18"])
def test_a_table_that_breaks_its_schema_stops_the_run(hwcal, usd, monkeypatch, command):
    def faulty(*arguments, **options):
        built = bootstrap(*arguments, **options)
        built.discount_factors[[2, 4]] = 12.0
        return built

    bootstrap = curves.bootstrap_curve
    monkeypatch.setattr(curves, "bootstrap_curve", faulty)
    monkeypatch.setattr("hwcal.jobs.workers.process_pool", ThreadPoolExecutor)
    said = hwcal(command, *usd, "--direct", status=1).said
    assert "Stage 'build curves': the table curves breaks its schema" in said
    assert "column discount_factor, row 3, 5" in said
    assert Store("store").runs() == []
    assert Path("store").exists() == command.startswith("backfill")  # which keeps its input files first
