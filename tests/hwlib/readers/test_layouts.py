import datetime as dt
import gzip
import io

import fsspec
import openpyxl
import pandas as pd
import pytest
import xlwt

from hwlib.markets import get_market
from hwlib.readers import read_quotes, to_csv

RATES = {"1Y ois": 0.0412, "2Y ois": 0.039, "10Y ois": 0.04055}
CLEAN = "Tenor,Rate\n1Y,4.12\n2Y,3.90\n10Y,4.055\n"
VOLS = {"1Y x 2Y": 0.00955, "1Y x 10Y": 0.0088, "5Y x 2Y": 0.0091, "5Y x 10Y": 0.008125}
MATRIX = ",2Y,10Y\n1Y,95.5,88\n5Y,91,81.25\n"


def workbook(sheets, *, formats=None, corner=(1, 1)):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                cell = sheet.cell(r + corner[0], c + corner[1], value)
                if formats and isinstance(value, float):
                    cell.number_format = formats
    book.save(out := io.BytesIO())
    return out.getvalue()


def old_workbook(rows, number_format):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=number_format))
    book.save(out := io.BytesIO())
    return out.getvalue()


PERCENT_ROWS = [["Tenor", "Rate (%)"], ["1Y", 4.12], ["2Y", 3.9], ["10Y", 4.055]]
DECIMAL_ROWS = [["Tenor", "Rate (%)"], ["1Y", 0.0412], ["2Y", 0.039], ["10Y", 0.04055]]
RATE_FILES = {
    "clean": CLEAN,
    "no header": "1Y,4.12\n2Y,3.90\n10Y,4.055",
    "decimals": "Term,Quote\n1y,0.0412\n2y,0.039\n10y,4.055e-2\n",
    "bp": "Tenor,Rate (bp)\n1Y,412\n2Y,390\n10Y,405.5\n",
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1252": ("Échéance,Taux en %\n" + CLEAN.partition("\n")[2]).encode("cp1252"),
    "cp932": ("スワップ金利の終値\n" + CLEAN).encode("cp932"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": '"Tenor","Rate"\n"1Y","4,12"\n"2Y","3,90"\n"10Y","4,055"\n',
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "blanks": "SOFR swap curve\nTenor   Swap Rate\n 1 YR   4.12 %\n 2 YR   3.90 %\n10 YR   4.055 %\n",
    "single blanks": "Tenor Rate (%)\n1Y 4.12\n2Y 3.90\n10Y 4.055\n",
    "dressed": (
        "USD swaps, close\nDate:,2026-03-18\n\n,,\n,TENOR , rate \n, 1y , "
        '4.12% \n,,\n,2 Years,3.90%\n,120M,4.055%\n\n,Total,3\n"Source: a broker, page 2"\n'
    ),
    "units row": "Tenor,Rate\n,%\n1Y,4.12\n2Y,3.90\n10Y,4.055\n",
    "ruled": "Tenor,Rate\n-----,----\n1Y,4.12\n2Y,3.90\n10Y,4.055\n",
    "line break in a header": 'Tenor,"Swap\nRate (%)",Source\n1Y,4.12\n2Y,3.90\n10Y,4.055\n',
    "comments": "# curve\n#Tenor,Rate\n1Y,4.12\n#18M,9.99\n2Y,3.90\n10Y,4.055\n",
    "repeated header": "Tenor,Rate\n1Y,4.12\n2Y,3.90\nTenor,Rate\n10Y,4.055\n",
    "missing": "Tenor,Rate\n6M,N/A\n1Y,4.12\n18M,#N/A\n2Y,3.90\n5Y,\n10Y,4.055\n30Y,#N/A N/A\n",
    "repeats": CLEAN + "12M,4.12\n",
    "bid and ask": "Tenor,Bid,Ask\n1Y,4.11,4.13\n2Y,3.89,3.91\n10Y,4.05,4.06\n",
    "mid too": "Tenor,Bid,Offer,Mid,Change\n1Y,4.1,4.13,4.12,0.01\n2Y,3.89,3.91,3.9,0\n10Y,4.05,4.06,4.055,-0.02\n",
    "pandas index": ",tenor,rate\n0,1Y,4.12\n1,2Y,3.9\n2,10Y,4.055\n",
    "reordered": "Rate,Ticker,Tenor\n4.12,USOSFR1,1Y\n3.9,USOSFR2,2Y\n4.055,USOSFR10,10Y\n",
    "maturities beside": "Tenor,Maturity,Rate\n1Y,2027-03-22,4.12\n2Y,2028-03-20,3.9\n10Y,2036-03-20,4.055\n",
    "years": "Maturity (years),Rate\n1,4.12\n2,3.9\n10,4.055\n",
    "other currency": "Ccy,Type,Tenor,Rate\nUSD,OIS,1Y,4.12\nGBP,OIS,1Y,5\nusd,Swap,2Y,3.9\nUSD,OIS,10Y,4.055\n",
    "two curves across": "Tenor,SONIA,SOFR\n1Y,5,4.12\n2Y,5.1,3.9\n10Y,5.2,4.055\n",
    "side by side": "SONIA,,,SOFR,\nTenor,Rate,,Tenor,Rate\n1Y,5,,1Y,4.12\n2Y,5,,2Y,3.9\n,,,10Y,4.055\n",
    "one row": "1Y,2Y,10Y\n4.12,3.9,4.055\n",
    "long history": "Date,Tenor,Rate\n2026-03-17,1Y,4\n2026-03-18,1Y,4.12\n2026-03-18,2Y,3.9\n2026-03-18,10Y,4.055\n",
    "wide history": "Date,1Y,2Y,10Y\n2026-03-18,4.12,3.9,4.055\n2026-03-17,4,4,4\n",
    "wordy history": (
        "Date,SOFR 12 Months Mid Rate,SOFR 2 Years Mid Rate,SOFR 10Y Mid Rate,Volume\n3/18/2026,4.12,3.9,4.055,7\n"
    ),
    "two-sided history": "Date,1Y Bid,1Y Ask,2Y Bid,2Y Ask,10Y Bid,10Y Ask\n20260318,4.11,4.13,3.89,3.91,4.05,4.06\n",
    "history across": "Tenor,2026-03-17,2026-03-18\n1Y,4,4.12\n2Y,4,3.9\n10Y,4,4.055\n",
    "indexed history": ",Date,1Y,2Y,10Y\n0,2026-03-17,4,4,4\n1,2026-03-18,4.12,3.9,4.055\n",
    "history by years": "Date,1,2,5,10\n2026-03-17,4,4,4,4\n2026-03-18,4.12,3.9,,4.055\n",
    "history with a field row": ",SOFR 1Y,SOFR 2Y,SOFR 10Y\nDates,PX_LAST,PX_LAST,PX_LAST\n46099,4.12,3.9,4.055\n",
    "history with a ticker row": "Tenor,1Y,2Y,10Y\nTicker,USOSFR1,USOSFR2,USOSFR10\n2026-03-18,4.12,3.9,4.055\n",
    "history of two rates": ",SOFR,SOFR,SOFR,SONIA\n,1Y,2Y,10Y,1Y\n2026-03-18,4.12,3.9,4.055,5\n",
    "history with merged cells": ",1Y,,2Y,,10Y,\nDate,Bid,Ask,Bid,Ask,Bid,Ask\n46099,4.11,4.13,3.89,3.91,4.05,4.06\n",
    "histories side by side": (
        "SOFR 1Y,,,SOFR 2Y,,,SOFR 10Y\nDate,Last,,Date,Last,,Date,Last\n"
        "2026-03-17,4,,2026-03-18,3.9,,2026-03-17,4\n2026-03-18,4.12,,,,,2026-03-18,4.055\n"
    ),
    "tickers across": "Date,USOSFR1 Curncy,USOSFR2 BGN Curncy,USOSFR10 Curncy,EUSA5 Curncy\n46099,4.12,3.9,4.055,2\n",
    "codes down": "RIC,Last\nUSDSROIS1Y=,4.12\nUSDSROIS2Y=,3.9\nUSDSROIS10Y=,4.055\nEURAB6E5Y=,2.5\n",
    "names down": "Name,Last\nUSD SOFR OIS 1Y,4.12\nUSD SOFR OIS 2Y,3.9\nUSD SOFR OIS 10Y,4.055\n",
    "time of day": "Tenor,Rate,Time\n1Y,4.12,17:00\n2Y,3.9,17:00\n10Y,4.055,17:01\n",
    "term and unit": (
        "Term,Unit,Ticker,Bid,Ask,Bid Spr Val,Ask Spr Val,Final Bid,Final Ask\n12,MO,USOSFR1,4.11,4.13,0,0,4.11,4.13\n"
        "2,YR,USOSFR2,3.89,3.91,0,0,3.89,3.91\n10,YR,USOSFR10,4.05,4.06,0,0,4.05,4.06\n"
    ),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx at B2": workbook({"Notes": [["Prices at the close"]], "Curve": PERCENT_ROWS}, corner=(2, 2)),
    "xlsx percent cells": workbook({"Curve": DECIMAL_ROWS}, formats="0.000%"),
    "xlsx with a literal %": workbook({"Curve": PERCENT_ROWS}, formats='0.000"%"'),
    "xlsx sheet per date": workbook({"17-Mar-26": [["Tenor", "Rate"], ["1Y", 5.0]], "18-Mar-26": PERCENT_ROWS}),
    "xlsx date cells": workbook({"H": [["Date", "1Y", "2Y", "10Y"], [dt.datetime(2026, 3, 18), 4.12, 3.9, 4.055]]}),
    "xls": old_workbook(PERCENT_ROWS, "General"),
    "xls percent cells": old_workbook(DECIMAL_ROWS, "0.00%"),
    "parquet": pd.read_csv(io.StringIO(CLEAN)).astype({"Rate": "float32", "Tenor": "category"}).to_parquet(),
    "parquet history": pd.DataFrame(
        {"1Y": [4.12], "2Y": [3.9], "10Y": [4.055]}, pd.to_datetime(["2026-03-18"])
    ).to_parquet(),
    "ore": "#date key value\n"
    + "20260318 IR_SWAP/RATE/USD/SOFR/2D/1D/1Y 0.0412\n2026-03-18,IR_SWAP/RATE/USD/SOFR/2D/1D/2Y, 0.039\n"
    + "18.03.2026\tIR_SWAP/RATE/USD/SOFR/2D/1D/10Y  0.04055\n20260318 IR_SWAP/RATE/USD/2D/1D/5Y 0.05\n"
    + "20260318 IR_SWAP/RATE/USD/SOFR/20260429/1D/20260617 0.04\n"
    + "20260318 CDS/CREDIT_SPREAD/ACME/SR/USD/5Y 0.01\n",
}


@pytest.mark.parametrize("name", RATE_FILES)
def test_rate_tables(read, name):
    assert read(RATE_FILES[name]) == RATES


VOL_FILES = {
    "blank corner": MATRIX,
    "labelled corner": "Expiry\\Tenor" + MATRIX,
    "turned": "Tenor/Expiry,1Y,5Y\n2Y,95.5,91\n10Y,88,81.25\n",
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
    "stacked history": "Date,Expiry,2Y,10Y\n2026-03-17,1Y,90,90\n2026-03-18,1Y,95.5,88\n2026-03-18,5Y,91,81.25\n",
    "wide history": "Date,1Yx2Y,1Yx10Y,5Yx2Y,5Yx10Y\n46099,95.5,88,91,81.25\n",
    "no corner": MATRIX[1:],
    "broker's expiries": MATRIX.replace("\n1Y", "\n1Y Opt").replace("\n5Y", "\n5Y Opt"),
    "a unit for each axis": "Expiry (months) / Tenor (years),2,10\n12,95.5,88\n60,91,81.25\n",
    "a unit for one axis": "Expiry (months),2,10,30\n12,95.5,88,\n60,91,81.25,\n",
    "a unit above": ",Swap tenor (years)\nExpiry (months),2,10\n12,95.5,88\n60,91,81.25\n",
    "with strikes": "Expiry,,2Y,10Y\n1Y,Vol,95.5,88\n,Strike,3.9,4\n5Y,Vol,91,81.25\n,Strike,4.1,4.2\n",
    "merged expiries": "Expiry,Tenor,Vol\n1Y,2Y,95.5\n,10Y,88\n5Y,2Y,91\n,10Y,81.25\n",
    "history under two rows": "Tenor,2Y,10Y,2Y,10Y\nExpiry,1Y,1Y,5Y,5Y\n2026-03-18,95.5,88,91,81.25\n",
    "two types across": "Expiry,Tenor,Black Vol,Normal Vol\n1Y,2Y,25,95.5\n1Y,10Y,24,88\n5Y,2Y,23,91\n5Y,10Y,22,81.25",
    "beside other vols": workbook(
        {
            "Black vols": [[None, "2Y"], ["1Y", 25]],
            "Normal vols": [[None, "2Y", "10Y"], ["1Y", 95.5, 88], ["5Y", 91, 81.25]],
            "Cap vols": [[None, 1, 2, 5], ["1Y", 90, 91, 92]],
        }
    ),
    "titled history": "2026-03-17\n,2Y,10Y\n1Y,90,90\n\n2026-03-18\n" + MATRIX,
}


@pytest.mark.parametrize("name", VOL_FILES)
def test_vol_tables(read, name):
    assert read(VOL_FILES[name], vol_type="normal") == VOLS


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


@pytest.mark.parametrize(
    "name", ["vols -1", "vols_atm-2", "vols_p2", "vols (1)", "vols-2025", "black_friday", "decimal_comma"]
)
def test_a_name_that_only_looks_like_an_offset_or_a_unit(read, name):
    assert read((f"{name}.csv", MATRIX), vol_type="normal") == VOLS


@pytest.mark.parametrize("name", ["rates_and_vols", "futures_and_more", "sofr_fixing_day", "sofr_18032026"])
def test_a_name_that_only_looks_like_an_instrument(read, name):
    assert read((f"{name}.csv", CLEAN)) == RATES


def test_a_different_date_on_each_row_is_a_history_unless_they_are_maturities(read):
    assert read("Tenor,Rate,Date\n1Y,4.1,2026-03-16\n2Y,3.9,2026-03-17\n10Y,4,2026-03-18") == {"10Y ois": 0.04}
    assert read("Tenor,Rate,Date\n1Y,4.12,2027-03-22\n2Y,3.9,2028-03-20\n10Y,4.055,2036-03-20") == RATES


def test_fras_by_start_and_end(read):
    assert read("Start,End,Rate\n3M,9M,2.1\n6M,1Y,2.2", market="EUR-EURIBOR-6M") == {
        "3M+6M fra": 0.021,
        "6M+6M fra": 0.022,
    }


def test_rates_and_vols_in_one_sheet(read):
    assert read(f"Rates in %\n{CLEAN}\nNormal vols\n{MATRIX}") == RATES | VOLS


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


def test_discount_factors_and_zero_rates(read):
    assert (
        read("Date,Discount Factor\n2027-03-18,0.96\n2028-03-18,0.92\n2031-03-18,0.8")["2028-03-18 discount factor"]
        == 0.92
    )
    assert read("Maturity,DF\n2027-03-18,0.96") == {"2027-03-18 discount factor": 0.96}
    assert read("Tenor,Zero rate (continuous %)\n10Y,4") == {"10Y zero rate": 0.04}


def test_a_history_of_discount_factors(read):
    rows = "".join(f"2026-03-{day},0.99,0.96,0.{day + 50}\n" for day in (16, 17, 18))
    assert read(f"Discount factors\nDate,3M,1Y,10Y\n{rows}")["10Y discount factor"] == 0.68


@pytest.mark.parametrize(
    "table",
    ["+100bp,ATM,-50bp,Tenor,Expiry\n85,80,79,10Y,5Y", "Expiry,Tenor,-50bp,ATM,+100bp\n,,-,-,-\n5Y,10Y,79,80,85"],
)
def test_a_smiles_header_is_known_by_its_words(read, table):
    assert read(table, vol_type="normal") == SMILE


def test_absolute_strikes_across(read):
    assert read("Expiry,Tenor,2.00%,4.00%\n5Y,10Y,79,85", vol_type="normal") == {
        "5Y x 10Y at 2.0000%": 0.0079,
        "5Y x 10Y at 4.0000%": 0.0085,
    }


def test_codes_give_weeks_and_months(read):
    found = read("Date,USOSFR2Z,USOSFRC,USOSFR1D,USDSROISON=\n2026-03-18,4.1,4.2,4.3,4")
    assert found == {"2W ois": 0.041, "3M ois": 0.042, "16M ois": 0.043, "1D deposit": 0.04}


def test_a_sheet_is_chosen_only_where_there_are_several(read):
    vols = workbook({name: [[None, "2Y"], ["1Y", vol]] for name, vol in (("Old", 90), ("New", 95.5))})
    found = read(workbook({"Curve": PERCENT_ROWS}), vols, sheet="New", vol_type="normal")
    assert found == RATES | {"1Y x 2Y": 0.00955}


def test_an_fx_spot(read):
    assert read(CLEAN, "Pair,Spot\nEUR/USD,1.09\nEURGBP,0.85") == RATES | {"spot": 1.09}


@pytest.mark.parametrize(
    "table",
    ["Instrument,Tenor,Quote\nfuture,Mar26,96.3\nois,10Y,4", "Quote,Tenor,Instrument\n96.3,Mar26,future\n4,10Y,ois"],
)
def test_futures_and_their_fixings(read, table):
    assert read(table, "2026-03-17,USD-SOFR,0.041\n2026-03-16,USD-SOFR,0.042\n2020-03-16,USD-SOFR,0.01") == {
        "2026-03+3M overnight future": 96.3,
        "10Y ois": 0.04,
        "2026-03-17 fixing": 0.041,
        "2026-03-16 fixing": 0.042,
    }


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
