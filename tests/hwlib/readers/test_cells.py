import pytest

from tests.hwlib.readers.files import CLEAN, RATES


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("ON", "1D deposit"),
        ("o/n", "1D deposit"),
        ("SW", "1W ois"),
        ("1 WK", "1W ois"),
        ("1Mo", "1M ois"),
        ("18 MO", "18M ois"),
        ("25Yr", "25Y ois"),
        ("360M", "30Y ois"),
        ("1Y6M", "18M ois"),
        ("3 Years", "3Y ois"),
        ("1.5y", "18M ois"),
        ("6 mois", "6M ois"),
        ("3 ans", "3Y ois"),
        ("2 Wochen", "2W ois"),
        ("5 Jahre", "5Y ois"),
        ("9 mesi", "9M ois"),
        ("4 años", "4Y ois"),
    ],
)
def test_tenors(read, text, label):
    assert read(f"{CLEAN}{text},4")[label] == 0.04


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-18",
        "20260318",
        "18/03/2026",
        "03/18/2026",
        "3/18/26",
        "18.03.2026",
        "18-Mar-26",
        "18MAR2026",
        '"March 18, 2026"',
        "46099",
        "46099.0",
        "2026/3/18",
        "2026-03-18 17:00:00",
        "2026-03-18T17:00:00Z",
        "Wed 18 March 2026",
    ],
)
def test_dates(read, text):
    assert read(f"Date,1Y,2Y,10Y\n{text},4.12,3.9,4.055\n2026-03-17,4,4,4") == RATES


def test_one_date_settles_the_order_of_the_others(read):
    assert read("Date,10Y\n03/04/2025,4.1\n04/03/2025,4.2\n14/03/2025,4.3", date="2025-04-03") == {"10Y ois": 0.041}


@pytest.mark.parametrize("minus", ["−0.45", "–0.45", "(0.45)", "-.45", "0.45-"])
def test_negative_rates(read, minus):
    assert read(f"Tenor,Rate\n1Y,{minus}\n10Y,0.3\n30Y,0.7", market="EUR-ESTR")["1Y ois"] == -0.0045


@pytest.mark.parametrize(
    ("header", "numbers", "tenors"),
    [
        ("Term (days)", "7 30 60", "7D 30D 60D"),
        ("Days", "7 30 60", "7D 30D 60D"),
        ("Tenor in weeks", "5 7 10", "5W 7W 10W"),
        ("Years", "0.0192 0.04 0.083 10", "1W 2W 1M 10Y"),
        ("Maturity", "0.25 0.5 10", "3M 6M 10Y"),
    ],
)
def test_bare_numbers_take_their_headers_unit(read, header, numbers, tenors):
    table = f"{header},Rate" + "".join(f"\n{number},4%" for number in numbers.split())
    assert list(read(table)) == [f"{tenor} ois" for tenor in tenors.split()]


def test_codes_give_weeks_and_months(read):
    found = read("Date,USOSFR2Z,USOSFRC,USOSFR1D,USDSROISON=\n2026-03-18,4.1,4.2,4.3,4")
    assert found == {"2W ois": 0.041, "3M ois": 0.042, "16M ois": 0.043, "1D deposit": 0.04}
