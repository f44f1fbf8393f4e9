import gzip

from data import make_sample
from hwlib.resources import data_folder


def test_the_sample_is_what_its_script_makes():
    sample = gzip.decompress((data_folder() / "sample/synthetic_quotes.csv.gz").read_bytes()).decode()
    assert sample == make_sample.as_csv(make_sample.synthetic_rows("2026-03-18", 20))
    assert make_sample.example_files() == {
        path.name: path.read_text() for path in (data_folder() / "init/quotes").iterdir()
    }
