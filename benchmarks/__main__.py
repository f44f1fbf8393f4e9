"""python -m benchmarks [stages] [reading] [pricing] [risk] [backfill] [inputs] [dask] [commands] [scale]"""

import os
import sys
import tempfile
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")

from benchmarks import history, pricing, processes, reading, risk, stages


def main(wanted: list[str]) -> None:
    market = stages.Market()
    parts = {
        "stages": lambda folder: stages.compare(market),
        "reading": reading.compare,
        "pricing": pricing.compare,
        "risk": risk.compare,
        "backfill": lambda folder: history.backfill(folder, market),
        "inputs": history.growing_file,
        "dask": history.on_dask,
        "commands": processes.commands,
    }
    wanted = wanted or list(parts)
    parts["scale"] = lambda folder: history.backfill(folder, market, scale=True)
    if unknown := set(wanted) - set(parts):
        sys.exit(f"Unknown part {unknown.pop()}. Usage: {__doc__}")
    print(f"EUR-EURIBOR-6M on {market.date}, from {market.source}; {os.cpu_count()} cores.\n")
    print("| What | Measured | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
    for name in wanted:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


main(sys.argv[1:])
