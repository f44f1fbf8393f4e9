import re

import pytest

from hwlib.errors import InputError
from tests.hwlib.readers.files import CLEAN, MATRIX, RATES, VOLS, workbook

VOL_FILES = {
    "blank corner": MATRIX,
    "labelled corner": "Expiry\\Tenor" + MATRIX,
    "turned": "Tenor/Expiry,1Y,5Y\n2Y,95.5,91\n10Y,88,81.25\n",
    **{
        f"turned by {label}": f"{label},1Y,5Y\n2Y,95.5,91\n10Y,88,81.25\n"
        for label in (
            "Maturity/Expiry",
            "Expiry → / Tenor ↓",
            "Expiry (across) / Tenor (down)",
            "Rows: swap tenor | columns: option expiry\n",
        )
    },
    **{
        f"not turned by {label}": label + MATRIX
        for label in ("Swaption expiry", "Tenor → Expiry ↓", "Maturity/Tenor", "Columns: tenor | rows: expiry\n")
    },
    "turned by two labels": ",Option expiry,\nSwap tenor,1Y,5Y\n2Y,95.5,91\n10Y,88,81.25\n",
    "two labels": ",Swap tenor,\nExpiry" + MATRIX,
    "beside its forwards": workbook(
        {"Vols": [[None, "2Y", "10Y"], ["1Y", 95.5, 88], ["5Y", 91, 81.25]], "Forwards": [[None, "2Y"], ["1Y", 0.9]]}
    ),
    "with sides": (
        "Expiry,Tenor,Type,Vol\n1Y,2Y,Payer,95.5\n1Y,10Y,Payer,88\n5Y,2Y,Receiver,91\n5Y,10Y,Straddle,81.25\n"
    ),
    "terminal": (
        "USD SOFR Swaption Vols\n\nExpiry\t2 YR\t10Yr\t30Yr\n1Yr\t95.5\t88\t--\n5Yr\t91\t81.25\tN/A\n10Yr\t\t\t\n"
    ),
    "blanks": "     2Y    10Y\n1Y   95.5  88\n5Y   91    81.25\n",
    "numbered": "years,2,10\n1,95.5,88\n5,91,81.25\n",
    "decimals": ",2y,10y\n1y,0.00955,0.0088\n5y,0.0091,0.008125\n",
    "percent": ";2Y;10Y\n1Y;0,955%;0,88%\n5Y;0,91%;0,8125%\n",
    "long": "Expiry,Tenor,Vol\n1Y,2Y,95.5\n1Y,10Y,88\n5Y,2Y,91\n5Y,10Y,81.25\n",
    "long, tenor first": "Swap Tenor,Option Expiry,Vol\n2Y,1Y,95.5\n10Y,1Y,88\n2Y,5Y,91\n10Y,5Y,81.25\n",
    "long with no header": "1Y,2Y,95.5\n1Y,10Y,88\n5Y,2Y,91\n5Y,10Y,81.25\n",
    "pairs": "Swaption,Vol\n1Yx2Y,95.5\n1Y x 10Y,88\n5Y2Y,91\n5y10y,81.25\n",
    "pairs in years": "Swaption,Vol\n1x2,95.5\n1x10,88\n5x2,91\n5x10,81.25\n",
    "term and tenor": "Term,Tenor,Vol\n1Y,2Y,95.5\n1Y,10Y,88\n5Y,2Y,91\n5Y,10Y,81.25\n",
    "beside realised": "Expiry,Tenor,Implied,Realized vol\n1Y,2Y,95.5,70\n1Y,10Y,88,70\n5Y,2Y,91,70\n5Y,10Y,81.25,70\n",
    "stacked history": "Date,Expiry,2Y,10Y\n2026-03-17,1Y,90,90\n2026-03-18,1Y,95.5,88\n2026-03-18,5Y,91,81.25\n",
    "wide history": "Date,1Yx2Y,1Yx10Y,5Yx2Y,5Yx10Y\n46099,95.5,88,91,81.25\n",
    "no corner": MATRIX[1:],
    "broker's expiries": MATRIX.replace("\n1Y", "\n1Y Opt").replace("\n5Y", "\n5Y Opt"),
    "a unit for each axis": "Expiry (months) / Tenor (years),2,10\n12,95.5,88\n60,91,81.25\n",
    "a unit for one axis": "Expiry (months),2,10,30\n12,95.5,88,\n60,91,81.25,\n",
    "a unit above": ",Swap tenor (years)\nExpiry (months),2,10\n12,95.5,88\n60,91,81.25\n",
    "with strikes": "Expiry,,2Y,10Y\n1Y,Vol,95.5,88\n,Strike,3.9,4\n5Y,Vol,91,81.25\n,Strike,4.1,4.2\n",
    "bid and ask": "Expiry,2Y Bid,2Y Ask,10Y Bid,10Y Ask\n1Y,95,96,87,89\n5Y,90,92,81,81.5\n",
    "bid and ask under merged cells": ",2Y,,10Y,\nExpiry,Bid,Ask,Bid,Ask\n1Y,95,96,87,89\n5Y,90,92,81,81.5\n",
    "beside strikes": "Expiry,2Y,2Y Strike,10Y,10Y Strike\n1Y,95.5,3.9,88,4\n5Y,91,4.1,81.25,4.2\n",
    "strikes under merged cells": ",2Y,,10Y,\n,Vol,Strike,Vol,Strike\n1Y,95.5,3.9,88,4\n5Y,91,4.1,81.25,4.2\n",
    "merged expiries": "Expiry,Tenor,Vol\n1Y,2Y,95.5\n,10Y,88\n5Y,2Y,91\n,10Y,81.25\n",
    "history under two rows": "Tenor,2Y,10Y,2Y,10Y\nExpiry,1Y,1Y,5Y,5Y\n2026-03-18,95.5,88,91,81.25\n",
    "two types across": "Expiry,Tenor,Black Vol,Normal Vol\n1Y,2Y,25,95.5\n1Y,10Y,24,88\n5Y,2Y,23,91\n5Y,10Y,22,81.25",
    "beside other vols": workbook(
        {
            "Black vols": [[None, "2Y"], ["1Y", 25]],
            "Normal vols": [[None, "2Y", "10Y"], ["1Y", 95.5, 88], ["5Y", 91, 81.25]],
            "Caplet vols": [[None, 1, 2, 5], ["1Y", 90, 91, 92]],
        }
    ),
    "expiry dates": "Expiry Date,Tenor,Vol\n2027-03-18,2Y,95.5\n2027-03-18,10Y,88\n"
    "2031-03-18,2Y,91\n2031-03-18,10Y,81.25",
    "history under three rows": "Term,2Y,10Y,2Y,10Y\nExpiry,1Y,1Y,5Y,5Y\nTicker,A,B,C,D\n2026-03-18,95.5,88,91,81.25",
    "titled history": "2026-03-17\n,2Y,10Y\n1Y,90,90\n\n2026-03-18\n" + MATRIX,
}


@pytest.mark.parametrize("name", VOL_FILES)
def test_vol_tables(read, name):
    assert read(VOL_FILES[name], vol_type="normal") == VOLS


def test_an_expiry_date_is_not_rounded_to_a_tenor(read):
    with pytest.raises(InputError, match="the expiry 2027-04-02 is no whole number of weeks or months from 2026-03-18"):
        read("Expiry Date,Tenor,Normal vol\n2027-04-02,2Y,95.5")


def test_one_side_alone_is_noted(select):
    notes = select(",2Y Ask,10Y Bid,10Y Ask\n1Y,96,87,89", vol_type="normal").notes
    assert "under '2Y Ask' are the asks alone" in notes[0].text


def test_expiries_in_days(read):
    found = read("Expiry (days),2Y,10Y\n7,95.5,88\n30,91,81.25", vol_type="normal")
    assert list(found) == ["7D x 2Y", "7D x 10Y", "30D x 2Y", "30D x 10Y"]


SMILE = {"5Y x 10Y": 0.008, "5Y x 10Y -50 bp": 0.0079, "5Y x 10Y +100 bp": 0.0085}


@pytest.mark.parametrize(
    "files",
    [
        ["ATM\n,10Y\n5Y,80\n\nATM-50bp\n,10Y\n5Y,79\n\nStrike offset: +100 bp\n,10Y\n5Y,85\n"],
        [workbook({name: [[None, "10Y"], ["5Y", vol]] for name, vol in (("ATM", 80), ("-50", 79), ("+100bp", 85))})],
        [(name, f",10Y\n5Y,{vol}") for name, vol in (("v_atm.csv", 80), ("v-50.csv", 79), ("v_p100.csv", 85))],
        ["Expiry,Tenor,Offset (bp),Vol\n5Y,10Y,0,80\n5Y,10Y,-50,79\n5Y,10Y,100,85\n"],
        ["Expiry,Tenor,-50bp,ATM,+100bp\n5Y,10Y,79,80,85\n"],
        ["Expiry,Tenor,-50,0,100\n5Y,10Y,79,80,85\n"],
        ["Expiry,Tenor,Fwd,-50,0,100\n5Y,10Y,3.85,79,80,85\n"],
        ["Date,Expiry,Tenor,-50bps,ATM,100bps\n2026-03-18,5Y,10Y,79,80,85\n"],
        ["Strike (forward + basis points)\nTerm x Tenor,-50bps,ATM,100bps\n5Yr X 10Yr,0.0079,0.008,0.0085\n"],
        ["Expiry,Tenor,-0.01,-0.005,0,0.005,0.01\n5Y,10Y,,79,80,,85\n"],
        ["Expiry,Tenor,Strike (%),Vol\n5Y,10Y,-1,\n5Y,10Y,-0.5,79\n5Y,10Y,0,80\n5Y,10Y,0.5,\n5Y,10Y,1,85\n"],
    ],
    ids=["stacked", "sheets", "files", "long", "across", "bare", "forward", "dated", "pairs", "decimals", "strikes"],
)
def test_smiles(read, files):
    assert read(*files, vol_type="normal") == SMILE


def test_rates_and_vols_in_one_sheet(read):
    assert read(f"Rates in %\n{CLEAN}\nNormal vols\n{MATRIX}") == RATES | VOLS


@pytest.mark.parametrize(
    "table",
    ["+100bp,ATM,-50bp,Tenor,Expiry\n85,80,79,10Y,5Y", "Expiry,Tenor,-50bp,ATM,+100bp\n,,-,-,-\n5Y,10Y,79,80,85"],
)
def test_a_smiles_header_is_known_by_its_words(read, table):
    assert read(table, vol_type="normal") == SMILE


def test_bare_strikes_share_one_unit(read):
    found = read("Expiry,Tenor,4,5,10\n5Y,10Y,79,85,99", vol_type="normal")
    assert list(found) == [f"5Y x 10Y at {strike}.0000%" for strike in (4, 5, 10)]


@pytest.mark.parametrize(
    "table",
    [
        "Black vol (%)\n,10Y\n5Y,14\nShift: 2%",
        "Black vol (%)\n,10Y\n5Y,14\n\nShift,2%",
        "Black vol (%)\n,10Y\n5Y,14\n\nAll vols use a 2% shift",
        "Black vol (%) with 200bp displacement\n,10Y\n5Y,14",
        "Expiry,Tenor,Black vol,Shift Size\n5Y,10Y,14%,0.02",
    ],
)
def test_a_shift_counts_wherever_it_is_written(select, table):
    (quote,) = select(table).quotes
    assert (quote.key.quote_type, quote.key.shift, quote.value) == ("shifted-lognormal", 0.02, 0.14)


def test_absolute_strikes_across(read):
    assert read("Expiry,Tenor,2.00%,4.00%\n5Y,10Y,79,85", vol_type="normal") == {
        "5Y x 10Y at 2.0000%": 0.0079,
        "5Y x 10Y at 4.0000%": 0.0085,
    }


def test_strikes_in_percent_with_no_unit(read):
    assert read("Expiry,Tenor,Strike,Normal vol\n1Y,5Y,3.5,90") == {"1Y x 5Y at 3.5000%": 0.009}


@pytest.mark.parametrize(
    ("title", "options", "wanted"),
    [
        ("ATM straddles (bp)", {"vol_type": "premium"}, "straddle-premium"),
        ("Forward premiums (bp)", {}, "forward-premium"),
        ("Straddle fwd premium in bp", {}, "forward-straddle-premium"),
        ("Swaption prices (bp)", {}, "premium"),
    ],
)
def test_kinds_of_premium(select, title, options, wanted):
    assert {q.key.quote_type for q in select(f"{title}\n{MATRIX}", **options).quotes} == {wanted}


CAPS = {"2Y cap": 0.006, "2Y cap at 1.0000%": 0.007, "5Y cap": 0.0065, "5Y cap at 1.0000%": 0.0071}
CAP_FILES = {
    "matrix": "Maturity,ATM,1%\n2Y,60,70\n5Y,65,71",
    "beside the ATM strike": "Caps\n,STK,ATM,1.00\n2Y,3.9,60,70\n5Y,4,65,71",
    "strikes under vols": "Cap vols\nTenor,,ATM,1%\n2Y,Vol,60,70\n,Strike,3.9,1\n5Y,Vol,65,71\n,Strike,4,1",
    "by expiry": ("caps.csv", "Expiry,ATM,0.01\n2Yr,60,70\n5Yr,65,71"),
    "over a row of units": "Maturity,ATM,1%,2%\n,bp,bp,bp\n2Y,60,70,\n5Y,65,71,",
    "turned": "Cap vols\nStrike,2Y,5Y\nATM,60,65\n1%,70,71",
    "dated": "Date,Maturity,ATM,1%\n2026-03-17,2Y,50,50\n2026-03-18,2Y,60,70\n2026-03-18,5Y,65,71",
    "list": "Type,Maturity,Strike,Vol\nCap,2Y,ATM,60\nFloor,2Y,1%,70\nCap,5Y,ATM,65\nFloor,5Y,1%,71",
}


@pytest.mark.parametrize("name", CAP_FILES)
def test_cap_tables(read, name):
    assert read(CAP_FILES[name], vol_type="normal") == CAPS


def test_caps_can_be_struck_below_zero_or_from_the_money(read):
    assert list(read("Cap normal vols\n,ATM,-0.5,0,1\n2Y,50,60,58,55"))[1:3] == [
        "2Y cap at -0.5000%",
        "2Y cap at 0.0000%",
    ]
    assert list(read("Cap normal vols\n,-50bp,ATM,+50bp\n2Y,60,58,55")) == ["2Y cap -50 bp", "2Y cap", "2Y cap +50 bp"]


def test_premiums_of_caps_and_floors(read):
    table = "Type,Maturity,Strike (%),Premium (bp)\nCap,5Y,4,150\nFloor,5Y,3,90"
    assert read(table) == {"5Y cap at 4.0000%": 0.015, "5Y floor at 3.0000%": 0.009}


def test_strikes_beside_one_term_are_never_drafted_as_offsets(read):
    table = "Expiry,1.50,3.50,5.50\n1Y,100,85,95\n2Y,101,88,96"
    with pytest.raises(InputError, match="give --instrument cap") as refusal:
        read(table)
    assert "strike_offset_bp" not in str(refusal.value)
    assert read(table, instrument="cap", vol_type="normal")["2Y cap at 5.5000%"] == 0.0096


def test_two_slips_of_a_cap_matrix_that_lie_one_above_the_other(read):
    table = "Cap normal vols in bp\nTenor,2%,3%,4%\n2Y,81,82,83\n3Y,82,8.3,84\n4Y,83,840,85\n5Y,84,85,86"
    with pytest.raises(InputError) as refusal:
        read(table)
    assert re.findall(r"cell (\w+):", str(refusal.value)) == ["C4", "C5"]


def test_starts_down_are_expiries_unless_a_label_says_rates(read):
    assert read(f"Start{MATRIX}", vol_type="normal") == VOLS
    assert read("Start,Tenor,Normal vol\n1Y,2Y,95.5") == {"1Y x 2Y": 0.00955}
    assert read("SOFR OIS\nStart,2Y,10Y\n1Y,3.9%,4.1%") == {"2Y ois": 0.039, "10Y ois": 0.041}
