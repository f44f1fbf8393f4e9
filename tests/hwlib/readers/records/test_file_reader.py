"""Files that are declared: by hand, and as they were recognised on the day before they changed."""

import dataclasses

import pytest

from hwlib.errors import InputError
from hwlib.readers import Declaration, read_quotes
from tests.hwlib.readers.files import (
    CLEAN,
    MATRIX,
    PERCENT_ROWS,
    RATES,
    VOLS,
    day_of,
    declared,
    sources_of,
    values,
    warnings_of,
    workbook,
)

PERCENT = {"unit": "percent"}
NORMAL = {"vol_type": "normal", "unit": "bp"}
RATIOS = {"strike_unit": "percent-of-forward"} | NORMAL
LIST = {"columns": {"tenor": "Tenor", "value": "Rate"}} | PERCENT


ORE_SPREADS = (
    "20260318 SWAPTION/RATE_NVOL/USD/5Y/5Y/ATM 0.008\n20260318 SWAPTION/RATE_NVOL/USD/5Y/5Y/Smile/0.01 0.0002\n"
    "20260318 CAPFLOOR/RATE_NVOL/USD/5Y/1D/0/0/0.03 0.009"
)
BY_HAND = {
    "by position": ("x,4.12,1Y\nx,3.9,2Y\nx,4.055,10Y", {"columns": {"tenor": 3, "value": 2}} | PERCENT, RATES),
    "a unit in the header": (
        CLEAN.replace("Rate", "Rate (%)"),
        {"columns": {"tenor": "Tenor", "value": "Rate (%)"}},
        RATES,
    ),
    "a range": (f"1Y,9\n{CLEAN}30Y,9", LIST | {"header_row": 2, "range": "3:5"}, RATES),
    "by title": (f"Old\n{CLEAN.replace('4.', '5.')}\nNew\n{CLEAN}", LIST | {"title": "New"}, RATES),
    "rows to skip": (CLEAN + "7Q,4", LIST | {"skip": ["7Q"]}, RATES),
    "rows to keep": (
        "Tenor,Rate,Set\n1Y,4.12,close\n1Y,4.2,open\n2Y,3.9,close\n10Y,4.055,close",
        LIST | {"only": {"Set": "Close"}},
        RATES,
    ),
    "words of its own": (
        "Kind,Tenor,Rate\nSW,1Y,4.12\nSW,2Y,3.9\nSW,10Y,4.055",
        {"columns": {"instrument": 1, "tenor": 2, "value": 3}, "codes": {"SW": "swap"}} | PERCENT,
        RATES,
    ),
    "codes with no tenor": (
        "Day,A,B,C\n2026-03-18,4.12,3.9,4.055",
        {
            "columns": {"date": "Day"},
            "values": [{"value": c, "tenor": t} for c, t in zip("ABC", ("1Y", "2Y", "10Y"), strict=True)],
        }
        | PERCENT,
        RATES,
    ),
    "a history": (
        "Day,OIS 1Y,OIS 2Y,OIS 10Y\n2026-03-18,4.12,3.9,4.055",
        {"shape": "history", "columns": {"date": "Day"}} | PERCENT,
        RATES,
    ),
    "a matrix": (MATRIX, {"shape": "matrix", "columns": {"expiry": 1}} | NORMAL, VOLS),
    "a turned matrix": (
        ",12,60\n2,95.5,91\n10,88,81.25",
        {"shape": "matrix", "columns": {"tenor": 1}, "expiry_unit": "months", "tenor_unit": "years"} | NORMAL,
        VOLS,
    ),
    "caps": (
        "Term,2,3\n5Y,80,82",
        {"shape": "matrix", "columns": {"maturity": "Term"}, "instrument": "cap", "strike_unit": "percent"} | NORMAL,
        {"5Y cap at 2.0000%": 0.008, "5Y cap at 3.0000%": 0.0082},
    ),
    "one swap's smile": (
        "Expiry,-50,0\n5Y,79,80",
        {"columns": {"expiry": 1}, "across": "strike_offset", "strike_unit": "bp", "tenor": "10Y", "header_row": 1}
        | NORMAL,
        {"5Y x 10Y -50 bp": 0.0079, "5Y x 10Y": 0.008},
    ),
    "a smile of spreads": (
        "Expiry,Tenor,-50,0,50\n5Y,10Y,-1.5,80,2",
        {
            "columns": {"expiry": "Expiry", "tenor": "Tenor"},
            "across": "strike_offset",
            "strike_unit": "bp",
            "over_atm": True,
        }
        | NORMAL,
        {"5Y x 10Y -50 bp": 0.00785, "5Y x 10Y": 0.008, "5Y x 10Y +50 bp": 0.0082},
    ),
    "co-terminals": (
        "Expiry,Final,Vol\n1Y,10Y,88\n9Y,10Y,85",
        {"columns": {"expiry": "Expiry", "end": "Final", "value": "Vol"}} | NORMAL,
        {"1Y x 9Y": 0.0088, "9Y x 1Y": 0.0085},
    ),
    "the tenor first": (
        "Swap x Option,Vol\n10Yx1Y,88",
        {"columns": {"name": 1, "value": 2}, "codes": {"{n}Yx{tenor}": "{tenor} x {n}Y"}} | NORMAL,
        {"1Y x 10Y": 0.0088},
    ),
    "merged cells": (
        "Index,Tenor,Rate\nSONIA,1Y,5\nSOFR,1Y,4.12\n,2Y,3.9\n,10Y,4.055",
        {"columns": {"curve": "Index", "tenor": "Tenor", "value": "Rate"}, "fill_down": "curve"} | PERCENT,
        RATES,
    ),
    "rates near zero": (
        "Tenor,Rate\n1Y,0.02\n5Y,0.04\n10Y,0.05",
        LIST | {"check_units": False},
        {"1Y ois": 2e-4, "5Y ois": 4e-4, "10Y ois": 5e-4},
    ),
    "prices of 100": (
        "Tenor,P\n1Y,96\n5Y,82",
        {"columns": {"tenor": 1, "value": 2}, "instrument": "discount_factor"} | PERCENT,
        {"1Y discount factor": 0.96, "5Y discount factor": 0.82},
    ),
    "year fractions over 360": (
        "Time,DF\n0.019444,0.999\n1.013889,0.96",
        {"columns": {"tenor": 1, "value": 2}, "instrument": "discount_factor", "tenor_unit": "days/360"},
        {"T+7 discount factor": 0.999, "T+365 discount factor": 0.96},
    ),
    "percentages of the forward": (
        "Expiry,Tenor,Fwd (%),80,100,120\n1Y,9Y,4,91,88,90",
        {"columns": {"expiry": "Expiry", "tenor": "Tenor", "forward": "Fwd (%)"}, "across": "strike"} | RATIOS,
        {"1Y x 9Y at 3.2000%": 0.0091, "1Y x 9Y": 0.0088, "1Y x 9Y at 4.8000%": 0.009},
    ),
    "percentages of a forward that is not given": (
        "Expiry,Tenor,Moneyness,Vol\n1Y,9Y,80%,91\n1Y,9Y,100%,88\n1Y,9Y,120%,90",
        {"columns": {"expiry": 1, "tenor": 2, "strike": 3, "value": 4}} | RATIOS,
        {"1Y x 9Y": 0.0088},
    ),
    **{
        f"short rows, {how}": (
            f"     2Y  5Y  10Y\n{short}\n5 Y  91  87  81\n",
            {"shape": "matrix", "columns": {"expiry": 1}, "short_rows": how} | NORMAL,
            {f"1Y x {a}": 0.0095, f"1Y x {b}": 0.0088, "5Y x 2Y": 0.0091, "5Y x 5Y": 0.0087, "5Y x 10Y": 0.0081},
        )
        for how, short, a, b in (
            ("end", "1Y 95 88", "2Y", "5Y"),
            ("start", "1Y 95 88", "5Y", "10Y"),
            ("aligned", "1Y   95      88", "2Y", "10Y"),
        )
    },
    "ore with no dates": (
        "IR_SWAP/RATE/USD/SOFR/2D/1D/1Y,0.0412",
        {"shape": "ore", "columns": {"key": 1, "value": 2}},
        {"1Y ois": 0.0412},
    ),
    "ore's keys with dates across": (
        "Key,2026-03-17,2026-03-18\nIR_SWAP/RATE/USD/SOFR/2D/1D/1Y,0.04,0.0412",
        {"columns": {"key": "Key"}, "across": "date", "unit": "decimal"},
        {"1Y ois": 0.0412},
    ),
    "ore's smile of spreads": (
        ORE_SPREADS,
        {"shape": "ore", "over_atm": True},
        {"5Y x 5Y": 0.008, "5Y x 5Y +100 bp": 0.0082, "5Y cap at 3.0000%": 0.009},
    ),
    "ore": ("20260318 IR_SWAP/RATE/USD/SOFR/2D/1D/1Y 0.0412", {"shape": "ore"}, {"1Y ois": 0.0412}),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_tables_declared_by_hand(name):
    data, keys, wanted = BY_HAND[name]
    assert values(declared(data, keys)) == wanted


def test_a_smile_of_spreads_that_is_not_declared_so_is_a_warning():
    notes = declared(ORE_SPREADS, {"shape": "ore"}).notes
    assert ["declare over_atm" in note.text for note in notes if note.warning] == [True]


def test_nothing_is_guessed_of_a_declared_table():
    with pytest.raises(InputError, match="nothing gives the unit of its rates"):
        declared(CLEAN, {"columns": LIST["columns"]})
    with pytest.raises(InputError, match="nothing says what type its vols are"):
        declared(MATRIX, {"shape": "matrix", "columns": {"expiry": 1}, "unit": "bp"})


A_MATRIX = {"shape": "matrix", "columns": {"expiry": 1}}
MISFITS = {
    "a header twice": ("Tenor,Rate,Rate\n1Y,4,4.1", LIST, "two columns are headed 'Rate'"),
    "a position beyond": (CLEAN, {"columns": {"tenor": 1, "value": 5}}, "it has 2 columns, and column 5 is declared"),
    "another header row": (f"SOFR\n{CLEAN}", LIST | {"header_row": 1}, "row 1 lacks the declared column 'Tenor'"),
    "no such title": (f"Close\n{CLEAN}", LIST | {"title": "Open"}, "no table titled 'Open'; there is 'Close'"),
    "nothing across": ("Vols\n1Y,95", A_MATRIX | NORMAL | {"header_row": 1}, "no header holds a tenor"),
    "a range that is outgrown": (CLEAN, LIST | {"range": "2:3", "labels": []}, "row 4 holds quotes, just under"),
    "an unknown instrument": (CLEAN, LIST | {"instrument": "bond"}, "the instrument 'bond' is not one of"),
    "two currencies": (CLEAN, LIST | {"currency": "USD", "curve": "GBP-SONIA"}, "is not in its currency, USD"),
    "vols with no unit": (MATRIX, A_MATRIX | {"vol_type": "normal"}, "nothing gives the unit of its normal quotes"),
    "spreads over nothing": (MATRIX, A_MATRIX | NORMAL | {"strike_offset_bp": 50, "over_atm": True}, "lacks the ATM"),
}


@pytest.mark.parametrize("name", MISFITS)
def test_a_declaration_that_does_not_fit_its_file_says_how(name):
    data, keys, words = MISFITS[name]
    with pytest.raises(InputError, match=words):
        declared(data, keys)


def test_the_sheet_flag_overrides_a_declared_sheet():
    book = workbook({"Open": [["Tenor", "Rate"], ["1Y", 4.0]], "Close": [["Tenor", "Rate"], ["1Y", 4.12]]})
    assert values(declared(book, LIST | {"sheet": "Open"}, sheet="Close")) == {"1Y ois": 0.0412}


def test_a_label_holds_unless_it_is_declared_otherwise():
    with pytest.raises(InputError, match="There are for GBP-SONIA"):
        declared(f"SONIA\n{CLEAN}", LIST)
    day = declared(f"Fed funds\n{CLEAN}", LIST | {"curve": "USD-SOFR"})
    assert values(day) == RATES
    assert "FED FUNDS" in next(note.text for note in day.notes if note.warning)
    assert not declared(f"Fed funds\n{CLEAN}", LIST | {"curve": "USD-SOFR", "labels": ["Fed funds"]}).notes


def test_a_flag_overrides_a_declared_type():
    keys = {"shape": "matrix", "columns": {"expiry": 1}} | NORMAL
    (quote,) = declared(",2Y\n1Y,26", keys, vol_type="lognormal", vol_unit="percent").quotes
    assert (quote.key.quote_type, quote.value) == ("lognormal", 0.26)


def tomorrow(today, changed):
    """The day of a changed file, read as today's was recognised."""
    (source,) = sources_of([today])
    (new,) = sources_of([changed])
    return day_of([dataclasses.replace(new, tables=read_quotes([source]).declarations(source.name))])


TITLED = f"SOFR swaps as of 2026-03-18\n{CLEAN}"
SURFACE = f"USD normal vols in bp\n{MATRIX}"
SMILE = f"{SURFACE}\nATM+50bp\n{MATRIX}"
SHIFTED = "Black vols (%)\n,2Y\n1Y,14\n\nShift: 2%"
HISTORY = "Date,1Y,2Y,10Y\n2026-03-16,4.1,3.9,4\n2026-03-17,4.1,3.9,4\n"
SERIES = "SOFR OIS 5Y\nDate,Last\n2026-03-17,3.5\n2026-03-18,3.51"
CHANGES = {
    "renamed": (CLEAN, CLEAN.replace("Rate", "Mid"), "lacks the declared column 'Rate', and has 'Mid'"),
    "a tenor removed": (SURFACE, "USD normal vols in bp\n,2Y\n1Y,95.5\n5Y,91", "lacks the declared column '10Y'"),
    "a tenor added": (SURFACE, SURFACE.replace("10Y\n", "10Y,30Y\n").replace("88", "88,80"), "column '30Y'"),
    "a currency added": (CLEAN, "Tenor,Rate,Ccy\n1Y,4,GBP", "column 'Ccy' that its declaration does not name"),
    "a ticker added": (CLEAN, "Tenor,Rate,Id\n1Y,4,BPSWS1", "column 'Id'"),
    "a mid added": ("Tenor,Bid,Ask\n1Y,4%,4.1%", "Tenor,Bid,Ask,Mid\n1Y,4%,4.1%,4.06%", "column 'Mid'"),
    "the title's unit": (SURFACE, SURFACE.replace("bp", "%"), r"not as declared \(unit percent\)"),
    "the title's index": (TITLED, TITLED.replace("SOFR", "Fed funds"), "curve FED FUNDS"),
    "a title appears": (CLEAN, f"Swaps vs 3M\n{CLEAN}", "float tenor 3M"),
    "a section appears": (CLEAN, f"{CLEAN}SONIA\n30Y,4", "curve GBP-SONIA"),
    "the title's strike": (f"Strike: ATM\n{SURFACE}", f"Strike: 4%\n{SURFACE}", r"not as declared \(strike: 4\)"),
    "a strike before its word": (f"ATM\n{SURFACE}", f"4% strike\n{SURFACE}", r"not as declared \(4% strike\)"),
    "a delta": (f"ATM\n{SURFACE}", f"25 delta\n{SURFACE}", r"not as declared \(25 delta\)"),
    "the title's axes": (f"Rows: expiry\n{SURFACE}", f"Rows: tenor\n{SURFACE}", r"not as declared \(expiry across\)"),
    "the corner's axes": (SURFACE, SURFACE.replace("\n,", "\nTenor/Expiry,"), r"not as declared \(expiry across\)"),
    "a column with no header": ("1Y,4.1\n5Y,4", "1Y,4.2,4.1\n5Y,4.1,4", "numbers in column 3"),
    "the title's subject": (SURFACE, f"Daily change\n{SURFACE}", r"not as declared \(daily change\)"),
    "government yields": (CLEAN, f"Treasury yields\n{CLEAN}", r"not as declared \(treasury\)"),
    "a section of forwards": (CLEAN, f"{CLEAN}\nForwards\n30Y,4", r"not as declared \(forwards\)"),
    "the title's period": (f"USD\n{CLEAN}", f"USD 3M\n{CLEAN}", r"not as declared \(3m\)"),
    "a series' tenor": (SERIES, SERIES.replace("5Y", "7Y"), r"not as declared \(tenor 7Y\)"),
    "the footer's shift": (SHIFTED, SHIFTED.replace("2%", "3%"), "shift 0.03"),
    "the date goes": (TITLED, f"SOFR swaps\n{CLEAN}", "declared to be in its title, and there is none"),
    "another strike": (SMILE, SMILE.replace("+50", "+75"), "'ATM\\+75bp', which is not declared"),
    "percent to decimals": (CLEAN, "Tenor,Rate\n1Y,0.0412\n2Y,0.039\n10Y,0.04", "They look like decimal"),
    "percent to bp": (CLEAN, "Tenor,Rate\n1Y,412\n2Y,390\n10Y,400", "They look like bp"),
    "annual to daily": (SURFACE, "USD normal vols in bp\n,2Y,10Y\n1Y,6,5.5", "not plausible"),
    "a history's last row": (HISTORY, f"{HISTORY}2026-03-18,0.041,0.039,0.04", "Has the unit changed"),
    "the sheet": (workbook({"Curve": [["1Y", "4%"]]}), workbook({"Rates": [["1Y", "4%"]]}), "no sheet 'Curve'"),
    "a bad number": (CLEAN, CLEAN.replace("3.90", "3.9O"), "'3.9O' is not a number"),
    "a bad row": (CLEAN, CLEAN.replace("2Y,3.90", "two,x"), "'two' is not a tenor"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_that_matters_stops_the_run_and_is_named(name):
    today, changed, words = CHANGES[name]
    with pytest.raises(InputError, match=words):
        tomorrow(today, changed)


@pytest.mark.parametrize(
    "changed",
    [
        TITLED.upper(),
        TITLED.replace(",", ";").replace(".", ",").encode("utf-16"),
        TITLED.replace("SOFR swaps as of", "Swap rates (SOFR). Close of"),
        f"Printed at 17:05\n\n{TITLED}\nEnd of report",
        TITLED.replace("Tenor,Rate", "Tenor,Rate,Change").replace("4.12", "4.12,0.01"),
        "SOFR swaps as of 18-Mar-26\nRate,Tenor\n4.055,10Y\nN/A,30Y\n\n3.9,2Y\n4.12,1Y",
    ],
    ids=["case", "separator", "wording", "dressing", "a column that cannot matter", "order"],
)
def test_a_change_that_does_not_matter(changed):
    assert values(tomorrow(TITLED, changed)) == RATES


COMMENTED = "Tenor,Rate,Comment\n1Y,4.1,\n5Y,4,firm\n"
NAMED = "Tenor,Name,Rate\n1Y,Swap 1Y,4.1\n5Y,Swap 5Y,4\n"
DATED = "q_2026-03-18.csv"
DOUBTS = {
    "an index in an ignored column": (COMMENTED, f"{COMMENTED}7Y,3.6,vs Fed Funds", "It says 'vs Fed Funds'"),
    "a bond among the swaps": (NAMED, f"{NAMED}7Y,Treasury 7Y,4.1", "It says 'Treasury 7Y'"),
    "a stale title": ((DATED, CLEAN), (DATED, f"As of 2026-03-10\n{CLEAN}"), "Its title is now dated 2026-03-10"),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_change_that_may_matter_is_a_warning(name):
    today, changed, words = DOUBTS[name]
    assert warnings_of(tomorrow(today, today)) == ""
    assert words in warnings_of(tomorrow(today, changed))


def test_a_title_that_agrees_is_no_change():
    assert warnings_of(tomorrow((DATED, CLEAN), (DATED, f"As of 2026-03-18\n{CLEAN}"))) == ""
    assert values(tomorrow(SURFACE, SURFACE.replace("\n,", "\nExpiry/Tenor,"))) == VOLS


@pytest.mark.parametrize(
    ("title", "table", "keys"),
    [
        ("US Treasury yields", CLEAN, LIST),
        ("SOFR forward rates", CLEAN, LIST),
        ("SOFR swap spreads", CLEAN, LIST),
        ("Midcurve vols", MATRIX, {"shape": "matrix", "columns": {"expiry": 1}} | NORMAL),
        ("Columns: expiry", MATRIX, {"shape": "matrix", "columns": {"expiry": 1}} | NORMAL),
    ],
)
def test_a_title_of_something_else_is_a_warning_until_it_is_among_the_labels(title, table, keys):
    assert repr(title) in warnings_of(declared(f"{title}\n{table}", keys))
    assert warnings_of(declared(f"{title}\n{table}", keys | {"labels": [title]})) == ""


def test_the_column_flag_picks_another_column_or_says_that_there_is_none():
    data, keys = "Tenor,LCH,CME\n1Y,4.1,4.2", {"columns": {"tenor": "Tenor", "value": "LCH"}} | PERCENT
    chosen, mistyped = (declared(data, keys, column=column) for column in ("cme", "CMEE"))
    assert (values(chosen), warnings_of(chosen)) == ({"1Y ois": 0.042}, "")
    assert "No table has the column 'CMEE'" in warnings_of(mistyped)


def test_rows_under_a_new_title_are_a_warning_until_it_is_declared():
    changed = f"{CLEAN}\nBonds\n30Y,4\n"
    assert ["the new title 'Bonds'" in note.text for note in tomorrow(CLEAN, changed).notes if note.warning] == [True]
    assert not any(note.warning for note in tomorrow(changed, changed).notes)
    assert values(declared(changed, LIST | {"labels": [], "skip": ["Bonds"]})) == RATES


def test_a_doubt_that_every_run_warns_of_is_not_a_change():
    keys = LIST | {"labels": [], "warnings": ["It is labelled 'treasury'."]}
    assert values(declared(f"Treasury yields\n{CLEAN}", keys)) == RATES


@pytest.mark.parametrize("title", [[], [["As of", "2026-03-18"]]], ids=["dated by its sheet", "by its title"])
def test_a_rerun_keeps_to_its_own_sheet_of_a_workbook_of_days(title):
    sheets = {"17-Mar-26": [["Term", "Last"], ["1Y", "4%"]], "18-Mar-26": [*title, *PERCENT_ROWS]}
    (source,) = sources_of([workbook(sheets)])
    stored = [Declaration.from_dict(day_of([source]).quotes[0].origin.keys)]
    assert values(day_of([dataclasses.replace(source, tables=stored, recognised=True)])) == RATES


def test_rows_come_and_go_in_stacked_tables():
    today = f"{CLEAN}\nNormal vols\n{MATRIX}\nNormal vols at ATM+50bp\n,2Y\n1Y,99"
    changed = today.replace("2Y,3.90\n", "").replace("5Y,91", "2Y,94,86\n3Y,93,85\n5Y,91")
    found = values(tomorrow(today, changed))
    assert (len(found), found["3Y x 10Y"], found["1Y x 2Y +50 bp"]) == (11, 0.0085, 0.0099)


def test_untitled_tables_under_one_header_are_told_apart_by_their_order():
    today = f"{CLEAN}\nTenor,Rate\n20Y,0.042\n30Y,0.043\n"
    changed = today.replace("2Y,3.90\n", "2Y,3.90\n3Y,3.95\n5Y,4\n").replace("20Y,0.042\n", "")
    assert values(tomorrow(today, changed)) == RATES | {"3Y ois": 0.0395, "5Y ois": 0.04, "30Y ois": 0.043}
    with pytest.raises(InputError, match="it has 1 table under one header, and is declared to have 2"):
        tomorrow(today, CLEAN)


def test_rows_of_names_are_not_taken_for_labels():
    today = "Name,Last\nSOFR OIS 1Y,4.1\nSOFR OIS 2Y,3.9\nSOFR OIS 10Y,4\n"
    assert values(tomorrow(today, f"{today}SONIA OIS 5Y,3.5\n")) == {"1Y ois": 0.041, "2Y ois": 0.039, "10Y ois": 0.04}
