"""Where the packaged presets and sample are."""

from pathlib import Path

SAMPLE = "synthetic_quotes.csv.gz"


def data_folder() -> Path:
    """`hwlib/_data` in an installed wheel, and `data` in a checkout."""
    package = Path(__file__).resolve().parent
    packaged = package / "_data"
    return packaged if packaged.is_dir() else package.parent / "data"
