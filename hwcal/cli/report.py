"""`hwcal report`: a run, or a history, as a page."""

from pathlib import Path

from hwcal.cli.flags import Config, Date, From, OneMarket, Output, RunName, StoreFlag, To, open_store
from hwcal.cli.output import write_file


def report(
    run: RunName = None,
    /,
    *,
    market: OneMarket = None,
    date: Date = None,
    start: From = None,
    end: To = None,
    output: Output = None,
    store: StoreFlag = None,
    config: Config = None,
) -> None:
    """Write a run's report as one HTML page; with --from or --to, α, σ and fit error through time."""
    from hwcal.jobs.run_names import find_run
    from hwcal.jobs.summary import previous_run
    from hwlib import load_history
    from hwlib.report import history_page, run_page

    opened = open_store(store, config)
    if start or end:
        name = find_run(opened, run, market).market if run or market else None
        page, stem = history_page(load_history(opened, name, start=start, end=end)), f"{name or 'markets'}-history"
    else:
        found = find_run(opened, run, market, date)
        page, stem = run_page(found, previous_run(opened, found)), f"{found.market}-{found.date}"
    write_file(output or Path(f"{stem}.html"), page.encode())
