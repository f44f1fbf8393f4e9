import datetime as dt

import fsspec
import pytest

from hwlib.markets import get_market
from hwlib.readers import read_quotes
from tests.hwlib.readers.files import CLEAN, MATRIX, PERCENT_ROWS, RATES, VOLS, workbook


@pytest.mark.parametrize(
    "name", ["vols -1", "vols_atm-2", "vols_p2", "vols (1)", "vols-2025", "black_friday", "decimal_comma"]
)
def test_a_name_that_only_looks_like_an_offset_or_a_unit(read, name):
    assert read((f"{name}.csv", MATRIX), vol_type="normal") == VOLS


@pytest.mark.parametrize("name", ["rates_and_vols", "futures_and_more", "sofr_fixing_day", "sofr_18032026"])
def test_a_name_that_only_looks_like_an_instrument(read, name):
    assert read((f"{name}.csv", CLEAN)) == RATES


def test_a_sheet_is_chosen_only_where_there_are_several(read):
    vols = workbook({name: [[None, "2Y"], ["1Y", vol]] for name, vol in (("Old", 90), ("New", 95.5))})
    found = read(workbook({"Curve": PERCENT_ROWS}), vols, sheet="New", vol_type="normal")
    assert found == RATES | {"1Y x 2Y": 0.00955}


@pytest.mark.parametrize(
    "names", ["sofr_{:%Y%m%d}.csv", "{:%Y-%m-%d}/sofr.csv", "{:%Y/%m/%d}/sofr.csv", "sofr {:%d-%m-%Y}.txt"]
)
def test_folders_and_globs(tmp_path, names):
    for day, text in ((dt.date(2026, 3, 2), CLEAN), (dt.date(2026, 3, 17), "1Y,5%")):
        path = tmp_path / names.format(day)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    (tmp_path / "LICENSE").write_text("Not quotes.")
    (tmp_path / "README.txt").write_text("Not quotes.")
    for location in (tmp_path, f"{tmp_path}/**/sofr*"):
        quotes = read_quotes([location]).select(get_market("USD-SOFR"), dt.date(2026, 3, 2)).quotes
        assert {q.key.label: q.value for q in quotes} == RATES


def test_a_url(tmp_path):
    fsspec.filesystem("memory").pipe_file(f"/{tmp_path.name}/sofr_20260318.csv", CLEAN.encode())
    assert read_quotes([f"memory://{tmp_path.name}"]).dates() == [dt.date(2026, 3, 18)]
