"""hwcal beside QuantLib, and beside an empty Prefect flow, as ratios in one run. See docs/performance.md."""
