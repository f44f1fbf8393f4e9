"""python -m benchmarks [stages] [backfill] [commands] [scale]"""

import os
import sys
import tempfile
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")

from benchmarks import processes, stages


def main(parts: list[str]) -> None:
    if unknown := set(parts) - {"stages", "backfill", "commands", "scale"}:
        sys.exit(f"Unknown part {unknown.pop()}. Usage: {__doc__}")
    market = stages.Market()
    print(f"EUR-EURIBOR-6M on {market.date}, from {market.source}; {os.cpu_count()} cores.\n")
    print("| What | Measured | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        if "stages" in parts:
            stages.compare(market)
        if "backfill" in parts or "scale" in parts:
            processes.backfill(Path(folder), market, scale="scale" in parts)
        if "commands" in parts:
            processes.commands(Path(folder))


main(sys.argv[1:] or ["stages", "backfill", "commands"])
