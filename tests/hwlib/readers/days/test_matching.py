import dataclasses
import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hwlib.errors import InputError
from hwlib.markets import get_market
from hwlib.readers import read_quotes
from tests.hwlib.readers.files import day_of, sources_of, warnings_of, workbook

# For each market, labels of its own rate, and labels of another index, tenor or currency.
LABELS = {
    "USD-SOFR": (
        ["SOFR", "USD-SOFR", "USDSOFR"],
        ["SONIA", "Fed funds", "USD Libor 3M", "Term SOFR", "GBP", "ESTR", "CAD CORRA", "Sterling", "USDLIBOR3M"],
    ),
    "EUR-ESTR": (["ESTR"], ["Euribor 6M", "Euribor", "SOFR", "CHF", "EUR Libor", "SARON", "SWESTR", "Yen"]),
    "EUR-EURIBOR-6M": (
        ["Euribor 6M", "6M EURIBOR"],
        ["Euribor 3M", "3M Euribor", "EUR-EURIBOR-12M", "ESTR", "Libor 6M", "SOFR", "EUR.EURIBOR.3M", "EUREURIBOR3M"],
    ),
}
# Each layout's rows. The header of its quotes has a place for a label.
LAYOUTS = {
    "rates": [["Tenor", "{} rate (%)"], ["2Y", 3.1], ["5Y", 3.2], ["10Y", 3.3]],
    "bid and ask": [["Tenor", "{} bid (%)", "{} ask (%)"], ["2Y", 3.1, 3.11], ["10Y", 3.3, 3.31]],
    "factors": [["Tenor", "{} discount factor"], ["2Y", 0.94], ["10Y", 0.72]],
    "zeros": [["Maturity", "{} zero rate (continuous, %)"], ["2028-03-20", 3.1], ["2036-03-20", 3.3]],
    "history": [["Date", "{} swap 2Y", "{} swap 10Y"], ["2026-03-17", 3.1, 3.3], ["2026-03-18", 3.1, 3.3]],
    "names": [["Name", "Last"], ["{} swap 2Y", 3.1], ["{} swap 5Y", 3.2], ["{} swap 10Y", 3.3]],
    "matrix": [["{} normal vols (bp)", "2Y", "10Y"], ["1Y", 95, 88], ["5Y", 91, 81]],
    "vols": [["Expiry", "Tenor", "{} normal vol (bp)"], ["1Y", "2Y", 95], ["5Y", "10Y", 81]],
    "smile": [["Expiry", "Tenor", "{} normal vol ATM", "{} normal vol ATM+50bp"], ["1Y", "2Y", 95, 97]],
    "vol history": [["Date", "{} normal vol 1Yx2Y", "{} normal vol 5Yx10Y"], ["2026-03-18", 95, 81]],
    "caps": [["Maturity", "Strike", "{} cap normal vol"], ["2Y", "3%", 70], ["5Y", "3%", 80]],
    "cap matrix": [["{} cap normal vols", "ATM", "3%"], ["2Y", 70, 72], ["5Y", 80, 81]],
}
PLACES = ("header", "title", "column", "description", "footer", "sheet", "name")


def labelled(layout, labels):
    """A file with a label in each of some places."""
    rows = [
        [c.format(labels.get("header", "")).strip() if isinstance(c, str) else c for c in row]
        for row in LAYOUTS[layout]
    ]
    for place, header in (("column", "Index"), ("description", "Description")):
        if place in labels:
            rows = [[*row, labels[place] if i else header] for i, row in enumerate(rows)]
    rows = [[labels.get("title")], *rows, [], [f"Quotes: {labels['footer']}" if "footer" in labels else None]]
    name = f"{labels.get('name', 'q')}.dat"
    if "sheet" in labels:
        return name, workbook({labels["sheet"]: rows})
    return name, "\n".join(";".join(str(cell or "") for cell in row) for row in rows)


def is_silently_used(source, market):
    try:
        day = day_of([source], market)
    except InputError:
        return False
    # A swap that keeps another tenor is used only through its basis.
    own = [q for q in day.quotes if q.key.curve == market and not (q.key.instrument == "swap" and q.key.float_tenor)]
    return any(not q.reason for q in own) and not any(n.warning for n in day.notes)


@settings(max_examples=200)
@given(st.sampled_from(list(LABELS)), st.sampled_from(list(LAYOUTS)), st.permutations(PLACES), st.data())
def test_quotes_relabelled_as_another_rates_are_never_used_in_silence(market, layout, places, data):
    own, other = (data.draw(st.sampled_from(labels)) for labels in LABELS[market])
    here, there = places[:2]
    sound, relabelled, torn = sources_of(
        [labelled(layout, labels) for labels in ({here: own}, {here: other}, {here: own, there: other})]
    )
    assert is_silently_used(sound, market)
    assert not is_silently_used(relabelled, market)
    assert not is_silently_used(torn, market)
    tables = read_quotes([sound]).declarations(sound.name)
    assert not is_silently_used(dataclasses.replace(relabelled, tables=tables), market)
    assert not is_silently_used(dataclasses.replace(torn, tables=tables), market)


MATRIX = "{corner},2Y,10Y{beside}\n1Y,95,88\n5Y,91,81\n"


@pytest.mark.parametrize(
    "label",
    [
        {"corner": "EUR {} normal vols in bp"},
        {"corner": "Normal vols in bp vs {}"},
        {"above": "Index tenor,{}\n"},
        {"above": "Float leg: {}\n"},
        {"above": "EUR IRS v{}\n"},
        {"beside": ",,Euribor {}"},
        {"below": "\nUnderlying: Euribor {}"},
        {"below": "\nIndex,Euribor {}"},
        {"below": "\nNote: all of them are Euribor {}"},
    ],
    ids=str,
)
def test_the_tenor_of_the_index_counts_wherever_a_matrix_states_it(label):
    parts = {"above": "", "corner": "Normal vols in bp", "beside": "", "below": ""} | label
    text = f"{{above}}{MATRIX}{{below}}".format(**parts)
    sound, relabelled = sources_of([text.format("6M"), text.format("3M")])
    declared = dataclasses.replace(relabelled, tables=read_quotes([sound]).declarations(sound.name))
    silent = [is_silently_used(source, "EUR-EURIBOR-6M") for source in (sound, relabelled, declared)]
    assert silent == [True, False, False]


@pytest.mark.parametrize(
    ("name", "silent"),
    [("usd_term_sofr_swaps.csv", False), ("usd_long_term_sofr.csv", True), ("sofr_3m_6m.csv", False)],
)
def test_a_name_that_suggests_another_rate(name, silent):
    assert is_silently_used(*sources_of([(name, "1Y,4.1%\n5Y,4%")]), "USD-SOFR") == silent


@pytest.mark.parametrize(
    ("market", "above", "below"),
    [
        ("EUR-EURIBOR-6M", "", "Discount index: ESTR"),
        ("EUR-EURIBOR-6M", "", "Discounting: ESTR"),
        ("EUR-EURIBOR-6M", "", "Underlying is discounted at ESTR"),
        ("EUR-EURIBOR-6M", "", "1Y is vs 3M, others vs 6M"),
        ("USD-SOFR", "", "PAI index: Fed funds"),
        ("USD-SOFR", "", "Discounting: Fed funds"),
        ("USD-SOFR", "Fixed 12M / Float 12M", ""),
        ("USD-SOFR", "50 delta straddles, 18 Mar 2026 delta hedged", ""),
    ],
)
def test_a_line_of_conventions_does_not_relabel_vols(market, above, below):
    matrix = MATRIX.format(corner="Normal vols in bp", beside="")
    assert is_silently_used(*sources_of([f"{above}\n{matrix}\n{below}"]), market)


def test_a_libor_fixing_among_overnight_swaps_is_left_out():
    rows = "Ticker,Value\nGBP-ON,4.1%\nGBP-TN,4.2%\nGBP-OIS-6M,4%\nGBP-FIX-L6M,4.6%"
    day = day_of(sources_of([rows]), "GBP-SONIA")
    assert [(q.key.start, q.value) for q in day.quotes if not q.reason] == [("0D", 0.041), ("1D", 0.042), ("", 0.04)]


def test_each_tenor_of_an_index_finds_its_own_market():
    keys = {"currency": "EUR", "calendar": "TARGET", "spot_lag": 2, "fixed_frequency": "1Y", "float_tenor": "3M"}
    keys |= {"fixed_day_count": "30/360", "float_day_count": "ACT/360", "discounting": "EUR-ESTR"}
    three = get_market("EUR-EURIBOR-3M", {"EUR-EURIBOR-3M": keys})
    vols = "Expiry,Tenor,Euribor 3M normal vol,Euribor 6M normal vol\n5Y,10Y,70,80"
    quotes = read_quotes(sources_of([vols]), markets=[three])
    for market, vol in ((three, 0.007), (get_market("EUR-EURIBOR-6M"), 0.008)):
        assert [q.value for q in quotes.select(market, None).quotes if not q.reason] == [vol]


@pytest.mark.parametrize(
    ("date", "month"), [("2026-03-18", "2026-06"), ("2016-03-18", "2016-06"), ("2019-12-02", "2026-06")]
)
def test_a_futures_year_counts_from_the_day(read, date, month):
    assert read("Ticker,Last\nSFRM6 Comdty,96.4", date=date) == {f"{month}+3M overnight future": 96.4}


def test_par_rates_by_maturity_date(read):
    table = "Maturity Date,Par rate\n2026-03-19,4.3\n2026-03-27,4.3\n2026-09-21,4.2\n2036-03-24,4"
    assert list(read(table)) == ["1D deposit", "1W ois", "6M ois", "10Y ois"]
    with pytest.raises(InputError, match="2027-06-01 is no whole number of weeks or months"):
        read(f"{table}\n2027-06-01,4")


def test_a_fingerprint_depends_on_its_day_alone():
    history, day = "Date,1Y,5Y,10Y\n2026-03-17,4.1,4,4.2\n", dt.date(2026, 3, 17)
    files = (history, f"{history}2026-03-18,3.1,3,N/A\n", history.replace("4.2", "4.3"))
    first, grown, corrected = (read_quotes(sources_of([file])).fingerprint(day) for file in files)
    assert first == grown != corrected


@pytest.mark.parametrize(
    ("name", "table", "market", "label", "warned"),
    [
        ("ois.csv", "2Y,2.1%", "EUR-EURIBOR-6M", "2Y ois", True),
        ("swaps.csv", "2Y,2.1%", "EUR-EURIBOR-6M", "2Y swap", True),
        ("deposits.csv", "3M,4.1%", "USD-SOFR", "3M deposit", True),
        ("discount_factors.csv", "Tenor,Value\n1Y,0.96", "USD-SOFR", "1Y discount factor", True),
        ("ois.csv", "2Y,4.1%", "USD-SOFR", "2Y ois", False),
        ("swaps.csv", "2Y,4.1%", "USD-SOFR", "2Y ois", False),
        ("euribor_6m_swaps.csv", "2Y,2.1%", "EUR-EURIBOR-6M", "2Y swap", False),
        ("ois.csv", "Type,Tenor,Rate\nOIS,2Y,2.1%", "EUR-EURIBOR-6M", "2Y ois", False),
    ],
)
def test_a_name_that_alone_changes_a_quote_is_a_warning_until_it_is_confirmed(name, table, market, label, warned):
    (source,) = sources_of([(name, table)])
    day = day_of([source], market)
    assert ([q.key.label for q in day.quotes], "Only its name" in warnings_of(day)) == ([label], warned)
    stored = dataclasses.replace(source, tables=[day.quotes[0].origin.declaration], recognised=True)
    assert warnings_of(day_of([stored], market)) == warnings_of(day)
    declared = dataclasses.replace(source, tables=read_quotes([source]).declarations(name))
    for confirmed in (declared, *sources_of([(name, table)], instrument=label.partition(" ")[2])):
        settled = day_of([confirmed], market)
        assert ([q.key.label for q in settled.quotes], warnings_of(settled)) == ([label], "")


@pytest.mark.parametrize(
    "ends", [("6M", "7M", "12M", "18M", "2Y"), ("2026-09-21", "2026-10-20", "2027-03-22", "2027-09-20", "2028-03-20")]
)
def test_fras_that_are_listed_by_their_ends_alone(ends):
    (source,) = sources_of(["Euribor 6M swap curve\nMaturity,Rate\n" + "".join(f"{end},2.2%\n" for end in ends)])
    assert "Its 7M quotes are read as swaps, but look like FRAs" in warnings_of(day_of([source], "EUR-EURIBOR-6M"))
    (table,) = read_quotes([source]).declarations(source.name)
    for last, labels in (
        ("18M", ["6M deposit", "1M+6M fra", "6M+6M fra", "1Y+6M fra", "2Y swap"]),
        ("1M", ["6M deposit", "7M swap", "1Y swap", "18M swap", "2Y swap"]),
    ):
        declared = dataclasses.replace(source, tables=[dataclasses.replace(table, fras_to=last)])
        day = day_of([declared], "EUR-EURIBOR-6M")
        assert ([q.key.label for q in day.quotes if not q.reason], warnings_of(day)) == (labels, "")
