"""Where the packaged presets and sample are."""

from pathlib import Path

SAMPLE = "synthetic_quotes.csv.gz"


def data_folder() -> Path:
    """`hwlib/_data`, which in a checkout is a link to `data`."""
    return (Path(__file__).parent / "_data").resolve()
