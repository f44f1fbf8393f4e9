"""`hwcal diff`: two runs side by side."""

from typing import Annotated

from cyclopts import Parameter

from hwcal.cli.flags import Config, RunName, StoreFlag, open_store
from hwcal.cli.output import caution, say


def diff(
    a: RunName,
    b: RunName,
    /,
    *,
    every: Annotated[bool, Parameter(name="--all", show_default=False)] = False,
    store: StoreFlag = None,
    config: Config = None,
) -> None:
    """Compare two runs, and split the move in α and σ between curves, vols and settings.

    Args:
        every: List every changed quote, not only the largest.
    """
    from hwcal.jobs.diff import describe_diff
    from hwcal.jobs.run_names import find_run

    opened = open_store(store, config)
    runs = find_run(opened, a), find_run(opened, b)
    say(describe_diff(*runs, every=every))
    for run in runs:
        caution(run)
