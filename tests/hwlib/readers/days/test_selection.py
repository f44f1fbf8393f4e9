import pytest

from hwlib.readers import to_csv
from tests.hwlib.readers.files import CLEAN, PERCENT_ROWS, workbook


def test_two_curves_from_names_columns_and_sections(select):
    wanted = [
        ("EUR-ESTR", "2Y ois"),
        ("EUR-EURIBOR-6M", "6M deposit"),
        ("EUR-EURIBOR-6M", "3M+6M fra"),
        ("EUR-EURIBOR-6M", "5Y swap"),
    ]
    for files in (
        [("€STR.csv", "2Y,2.1%"), ("euribor6m.csv", "6M,2.2%\n3x9,2.3%\n5Y,2.4%")],
        [("ois.csv", "2Y,2.1%"), ("swaps.csv", "6M,2.2%\n3m-9m,2.3%\n5Y,2.4%")],
        ["Instrument,Tenor,Rate\nOIS,2Y,2.1\nDepo,6M,2.2\nFRA,3x9,2.3\nIRS,5Y,2.4"],
        ["Curve,Tenor,Rate\ndiscount,2Y,2.1\nprojection,6M,2.2\nprojection,3x9,2.3\nprojection,5Y,2.4"],
        ["Tenor,Rate\nESTR\n2Y,2.1\nEuribor 6M\n6M,2.2\n3x9,2.3\n5Y,2.4"],
    ):
        assert [
            (q.key.curve, q.key.label) for q in select(*files, market="EUR-EURIBOR-6M").quotes if not q.reason
        ] == wanted


@pytest.mark.parametrize("name", ["euribor_3m_swaps.csv", "EUR swaps vs 3s.csv"])
def test_swaps_on_another_tenor_are_not_taken_for_the_markets_own(select, name):
    (quote,) = select((name, "5Y,2.4%"), market="EUR-EURIBOR-6M").quotes
    assert quote.key.float_tenor == "3M"


def test_the_own_layout_reads_back(select):
    files = (
        CLEAN + "ON,4.3",
        "Shifted lognormal vols, shift 2%\n,2Y\n1Y,21%",
        "Expiry,Tenor,Strike,Normal vol\n2Y,5Y,4.5%,90",
    )
    text = to_csv([select(*files)])
    assert "2026-03-18,USD,USD-SOFR,swaption,1Y,2Y,,0.0,,shifted-lognormal,0.02,0.21\n" in text
    assert "2026-03-18,USD,USD-SOFR,swaption,2Y,5Y,,,0.045,normal,,0.009\n" in text
    assert to_csv([select(text)]) == text


def test_every_row_keeps_its_place_and_its_reason(select):
    day = select(("q.xlsx", workbook({"Curve": [*PERCENT_ROWS, ["20Y", "N/A"], ["24M", 3.9]]}, corner=(2, 2))))
    assert day.to_frame()[["sheet", "cell", "reason"]].values.tolist()[2:] == [
        ["Curve", "C5", ""],
        ["Curve", "C6", "it has no value"],
        ["Curve", "C7", "it repeats q.xlsx, sheet Curve, cell C4"],
    ]
