import csv
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest


def test_exports_hold_the_tables_and_a_files_text_stays_text(calibrate, hwcal, usd):
    usd[0].write_text(usd[0].read_text() + "=1+1<script>x</script>,ois,5Y,3\n")
    run = calibrate(*usd)
    for flags in ("-o r.json", "-o r.xlsx", "--format csv -o r"):
        hwcal("export", flags)
    sigmas = run.table("sigma")["sigma"].tolist()
    assert json.loads(Path("r.json").read_text())["model"]["sigmas"] == sigmas
    assert pd.read_excel("r.xlsx", "sigma", engine="openpyxl")["sigma"].tolist() == pytest.approx(sigmas, rel=1e-14)
    assert [float(row["sigma"]) for row in csv.DictReader(Path("r/sigma.csv").read_text().splitlines())] == sigmas
    cells = [
        cell
        for row in openpyxl.load_workbook("r.xlsx")["quotes"].iter_rows()
        for cell in row
        if str(cell.value).startswith("=")
    ]
    assert [cell.data_type for cell in cells] == ["s"]
    assert ",'=1+1" in Path("r/quotes.csv").read_text()
    hwcal("report -o r.html")
    page = Path("r.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count("data:image/png") == 5
