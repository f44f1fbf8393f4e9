import datetime as dt

import pytest

from hwlib.errors import InputError
from hwlib.markets import get_market
from hwlib.readers import read_quotes
from hwlib.readers.recognition import proposals
from tests.hwlib.readers.files import CLEAN, RATES, sources_of, workbook


def test_a_workbook_of_forwards_and_spot_rates_with_a_short_end_in_months(read):
    def sheet(title, heads, rates):
        return [[None, title], [], *heads, ["#VALUE!"], [dt.datetime(2026, 3, 18), *rates], [dt.datetime(2026, 3, 19)]]

    short, long = [["months:", 1, 6, 12], ["years:", 1 / 12, 0.5, 1]], [["Maturity"], ["years:", 0.5, 1, 1.5]]
    book = {
        "info": [["Synthetic yield curves"]],
        "1. fwds, short end": sheet("OIS instantaneous forward curve, short end", short, [3.9, 3.7, 3.6]),
        "2. fwd curve": sheet("OIS forward curve", long, [3.7, 3.6, 3.5]),
        "3. spot, short end": sheet("OIS spot curve, short end", short, [3.95, 3.8, 3.75]),
        "4. spot curve": sheet("OIS spot curve", long, [3.8, 3.75, 3.7]),
    }
    found = read(workbook(book), compounding="continuous")
    assert found == {"1M zero rate": 0.0395, "6M zero rate": 0.038, "1Y zero rate": 0.0375, "18M zero rate": 0.037}


@pytest.mark.parametrize(
    ("stray", "warned"), [("\n,0.5\nslope,0.1", False), ("\nx,y\n1,2\n3,4", False), ("Spread,0.1", True)]
)
def test_stray_rows_under_a_curve_are_passed_over_and_told(select, stray, warned):
    day = select(CLEAN + stray)
    assert {q.key.label: q.value for q in day.quotes} == RATES
    assert {note.warning for note in day.notes if "passed over" in note.text and not note.routine} == {warned}


def test_a_series_is_recognised_once_and_its_units_each_time(monkeypatch):
    calls, find_layout = [], proposals.find_layout
    monkeypatch.setattr(proposals, "find_layout", lambda table: calls.append(table) or find_layout(table))
    days = {16: CLEAN, 17: CLEAN.replace("4.12", "4.2"), 18: "Tenor,Rate\n1Y,0.043\n2Y,0.04\n10Y,0.04\n"}
    quotes = read_quotes(
        sources_of([(f"202603{day}.csv", f"As of 2026-03-{day}\n{text}") for day, text in days.items()])
    )
    first = [quotes.select(get_market("USD-SOFR"), dt.date(2026, 3, day)).quotes[0].value for day in days]
    assert (first, len(calls)) == ([0.0412, 0.042, 0.043], 2)


def test_a_title_that_contradicts_the_headers_is_a_question(read):
    with pytest.raises(InputError, match="its title says GBP-SONIA, but its headers or rows say USD-SOFR"):
        read(f"SONIA\n{CLEAN.replace('Rate', 'SOFR')}")
