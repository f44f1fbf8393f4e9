"""Small clean files, and the quotes that they hold."""

import io

import openpyxl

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


PERCENT_ROWS = [["Tenor", "Rate (%)"], ["1Y", 4.12], ["2Y", 3.9], ["10Y", 4.055]]
