import pytest

from hwlib.errors import InputError
from tests.hwlib.readers.files import VOLS

QUOTES = "2026-03-18,95.5,88,91,81.25"


@pytest.mark.parametrize(
    "header",
    [
        "Expiry,1Y,1Y,5Y,5Y\nTenor,2Y,10Y,2Y,10Y",
        "Expiry,1Y,,5Y,\nTenor,2Y,10Y,2Y,10Y",
        "Tenor,2Y,10Y,2Y,10Y\nExpiry,1Y,1Y,5Y,5Y",
    ],
    ids=["in full", "merged", "tenors above"],
)
def test_swaptions_under_two_rows_of_tenors(read, header):
    assert read(f"{header}\n{QUOTES}", vol_type="normal") == VOLS


def test_two_rows_that_do_not_say_which_are_the_expiries(read):
    with pytest.raises(InputError, match="does not say which are the expiries"):
        read(f",1Y,1Y,5Y,5Y\nDate,2Y,10Y,2Y,10Y\n{QUOTES}", vol_type="normal")


def test_a_header_that_could_be_a_tenor_or_a_swaption(read):
    with pytest.raises(InputError, match="'1Y3M' could be a tenor or a swaption"):
        read("Date,1Y3M,1Y6M\n2026-03-18,95,88")


@pytest.mark.parametrize("form", ["{}x{}", "{}-{}", "{}/{}", "{}{}", "{} into {}"])
def test_swaptions_under_their_names(read, form):
    names = ",".join(form.format(expiry, tenor) for expiry in ("1Y", "5Y") for tenor in ("2Y", "10Y"))
    assert read(f"Date,{names}\n{QUOTES}", vol_type="normal") == VOLS
