import datetime as dt
import gzip
import io

import pandas as pd
import pytest
import xlwt

from tests.hwlib.readers.files import CLEAN, PERCENT_ROWS, RATES, workbook


def old_workbook(rows, number_format):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=number_format))
    book.save(out := io.BytesIO())
    return out.getvalue()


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
    "German": "Laufzeit;Geld;Brief\n1 Jahr;4,11;4,13\n2 Jahre;3,89;3,91\n10 Jahre;4,05;4,06\n",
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
    "padded names": "Name,Last (bp)\n SOFR OIS 1Y ,412\nSOFR OIS 2Y , 390\nSOFR OIS 10Y,405.5\n",
    "names before tabs": "Name\tLast\nSOFR OIS 1Y\t4.12\nSOFR 2Y\t3.9\nUSD SOFR OIS 10Y\t4.055\n",
    "beside yesterday's": "Tenor,Rate (T-1),Live\n1Y,4,4.12\n2Y,4,3.9\n10Y,4,4.055\n",
    "paid yearly": "Tenor,SOFR,Float Freq\n1Y,4.12,Annual\n2Y,3.9,Annual\n10Y,4.055,Annual\n",
    "history under its unit": "years:,1,2,10\n17 Mar 26,4,4,4\n18 Mar 26,4.12,3.9,4.055\n",
    **{
        f"beside {name}": f"Tenor,{name},Today\n1Y,2,4.12\n2Y,2,3.9\n10Y,2,4.055\n"
        for name in ("Fixing days", "Accrual days", "Lag days")
    },
    "time of day": "Tenor,Rate,Time\n1Y,4.12,17:00\n2Y,3.9,17:00\n10Y,4.055,17:01\n",
    "term and unit": (
        "Term,Unit,Ticker,Bid,Ask,Bid Spr Val,Ask Spr Val,Final Bid,Final Ask\n12,MO,USOSFR1,4.11,4.13,0,0,4.11,4.13\n"
        "2,YR,USOSFR2,3.89,3.91,0,0,3.89,3.91\n10,YR,USOSFR10,4.05,4.06,0,0,4.05,4.06\n"
    ),
    "a date under the header": "Tenor,Rate\n2026-03-18\n1Y,4.12\n2Y,3.90\n10Y,4.055\n",
    "a footer about something else": CLEAN + "\nFrom the GBP desk in London",
    "history beside a fixing": "Date,Fixing,1Y,2Y,10Y\n2026-03-18,4.3,4.12,3.9,4.055\n",
    "history under three rows": (
        ",USOSFR1 Curncy,USOSFR2 Curncy,USOSFR10 Curncy\n,Last Price,Last Price,Last Price\n"
        "Dates,PX_LAST,PX_LAST,PX_LAST\n3/18/2026,4.12,3.9,4.055\n"
    ),
    "codes over years": "date,USOSFR1,USOSFR2,USOSFR10\nmaturity,0.9993,1.9986,9.9986\n46099,4.12,3.9,4.055",
    "histories with no gap": (
        "USOSFR1,,USOSFR2,,USOSFR10,\nDate,Last,Date,Last,Date,Last\n"
        "3/17/2026,4,3/18/2026,3.9,3/18/2026,4.055\n3/18/2026,4.12,,,,\n"
    ),
    "two curves' sides": ",SONIA,,SOFR,\nTenor,Bid,Ask,Bid,Ask\n1Y,5,5,4.11,4.13\n2Y,5,5,3.89,3.91\n10Y,5,5,4.05,4.06",
    "beside Fed funds": "Ticker,Last\nUSSON,4.3\nUSSO1,4.2\nUSOSFR1,4.12\nUSOSFR2,3.9\nUSOSFR10,4.055\n",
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
    "a curve in a row": "Tenor,1Y,2Y,10Y\nRate (bp),412,390,405.5",
    "a header twice": "Date,1Y,2Y,10Y\nDate,1Y,2Y,10Y\n2026-03-18,4.12,3.9,4.055",
    "days of 360": "Days,Swap rate\n360,4.12\n720,3.9\n3600,4.055",
    "days from today": "Days,Swap rate\n369,4.12\n733,3.9\n3655,4.055",
    "German years": "Laufzeit,Rate\n1J,4.12\n2J,3.9\n10J,4.055",
    "dotted names": "Name,Value\nUSD.SOFR.OIS.1Y,4.12\nUSD.SOFR.OIS.2Y,3.9\nUSD.SOFR.OIS.10Y,4.055\nUSD.FF.OIS.7Y,4",
    "starts and ends": "Type,Start,End,Rate\nOIS,2026-03-20,2027-03-22,4.12\nOIS,2026-03-20,2028-03-20,3.9\n"
    "OIS,2026-03-20,2036-03-20,4.055",
    "a terminal's histories": "Security,USOSFR1 Curncy,,Security,USOSFR2 Curncy,,Security,USOSFR10 Curncy\n"
    "Period,D,,Period,D,,Period,D\n\nDate,PX_LAST,,Date,PX_LAST,,Date,PX_LAST\n"
    "3/18/2026,4.12,,3/18/2026,3.9,,3/18/2026,4.055\n3/17/2026,4,,3/17/2026,4,,3/17/2026,4",
    "ore": "#date key value\n"
    + "20260318 IR_SWAP/RATE/USD/SOFR/2D/1D/1Y 0.0412\n2026-03-18,IR_SWAP/RATE/USD/SOFR/2D/1D/2Y, 0.039\n"
    + "18.03.2026\tIR_SWAP/RATE/USD/SOFR/2D/1D/10Y  0.04055\n20260318 IR_SWAP/RATE/USD/2D/1D/5Y 0.05\n"
    + "20260318 IR_SWAP/RATE/USD/SOFR/20260429/1D/20260617 0.04\n"
    + "20260318 CDS/CREDIT_SPREAD/ACME/SR/USD/5Y 0.01\n",
}


@pytest.mark.parametrize("name", RATE_FILES)
def test_rate_tables(read, name):
    assert read(RATE_FILES[name]) == RATES


def test_a_different_date_on_each_row_is_a_history_unless_they_are_maturities(read):
    assert read("Tenor,Rate,Date\n1Y,4.1,2026-03-16\n2Y,3.9,2026-03-17\n10Y,4,2026-03-18") == {"10Y ois": 0.04}
    assert read("Tenor,Rate,Date\n1Y,4.12,2027-03-22\n2Y,3.9,2028-03-20\n10Y,4.055,2036-03-20") == RATES


def test_a_row_of_rates_has_the_unit_that_it_names(read):
    assert read("Tenor,1Y,2Y,10Y\nRate (bp),95,98,100") == {"1Y ois": 0.0095, "2Y ois": 0.0098, "10Y ois": 0.01}


def test_two_named_rows_are_a_list(read):
    assert read("Name,Last\nSOFR OIS 1Y,4.12\nSOFR OIS 10Y,4") == {"1Y ois": 0.0412, "10Y ois": 0.04}


def test_fras_by_start_and_end(read):
    assert read("Start,End,Rate\n3M,9M,2.1\n6M,1Y,2.2", market="EUR-EURIBOR-6M") == {
        "3M+6M fra": 0.021,
        "6M+6M fra": 0.022,
    }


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


def test_futures_by_month_and_length(read):
    found = read("Contract,Price\nJun26,96.35\nJUL 26+1,96.4\nU26,96.43")
    assert list(found) == [f"2026-{period} overnight future" for period in ("06+3M", "07+1M", "09+3M")]


def test_discount_factors_come_before_zero_rates(read):
    assert read("Tenor,Discount Factor,Zero Rate\n1Y,0.96,4.08") == {"1Y discount factor": 0.96}


def test_a_strike_that_is_always_the_money_does_not_make_rates_vols(read):
    assert read("Tenor,Last,Strike\n1Y,0.0412,ATM\n10Y,0.0405,ATM") == {"1Y ois": 0.0412, "10Y ois": 0.0405}


def test_a_comment_under_the_header_is_no_part_of_it(read):
    table = "type,maturity,rate\n# made up, 18 Mar 2026\ndeposit,3M,4.3%\nswap,2Y,3.9%"
    assert read(table) == {"3M deposit": 0.043, "2Y ois": 0.039}


def test_dates_under_the_header_future(read):
    table = "Future,Bid,Ask\n2026-06-17,96.2,96.3\n2026-09-16,96.4,96.6"
    assert read(table) == {"2026-06+3M overnight future": 96.25, "2026-09+3M overnight future": 96.5}
