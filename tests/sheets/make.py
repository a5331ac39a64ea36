"""Writes the workbooks of this folder. It needs openpyxl, XlsxWriter, xlwt and LibreOffice."""

import datetime
import os
import subprocess

import openpyxl
import xlsxwriter
import xlwt

GAPS = [30, 14, 25, 9, 16, 6]


def sheet_of(rows, formats=None):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    for column, code in (formats or {}).items():
        for cell in sheet[column][1:]:
            cell.number_format = code
    return sheet


def save(sheet, name, endings=("xls", "ods")):
    sheet.parent.save(f"{name}.xlsx")
    for ending in endings:
        subprocess.run(["soffice", "--headless", "--convert-to", ending, f"{name}.xlsx"], check=True)


# Six failures and two censored lives, of 140 hours in all.
lives = [["#2" if at % 2 else "A", gap / 24, "failure"] for at, gap in enumerate(GAPS)]
sheet = sheet_of([["machine", "uptime", "status"], *lives, ["A", 1.25, "running"], ["#2", 10 / 24]], {"B": "h:mm"})
sheet.merge_cells("C8:C9")
sheet.row_dimensions[3].hidden = True
old = sheet.parent.create_sheet("old", 0)
for row in ["gap", 1, 5, 2, 7, 3]:
    old.append([row])
old.sheet_state = "hidden"
sheet.parent.active = 1
sheet.parent.create_sheet("far")["GZ60000"] = "x"
save(sheet, "lives")

days = [datetime.datetime(2021, 1, 1, 8) + datetime.timedelta(sum(GAPS[:at])) for at in range(7)]
save(
    sheet_of([["when", "at"], *([day.date(), day.time()] for day in days)], {"A": "dd/mm/yy", "B": "h:mm AM/PM"}),
    "dates",
)

sheet = sheet_of([["N", "availability"], [1, 0.8], [2, 0.89], [3, 0.92], [4, 0.9444]], {"B": "0.00%"})
sheet["B4"].number_format = '"Rs."0.0000'
sheet["B5"].number_format = "0.00"
save(sheet, "digits")

formulas = ["gap", 30, 14, "=20+5", 9, "=8+8", 6]
sheet_of([[cell] for cell in formulas]).parent.save("no-values.xlsx")
with xlsxwriter.Workbook("zero-values.xlsx") as book:
    book.add_worksheet().write_column(0, 0, formulas)
book = xlwt.Workbook()
sheet = book.add_sheet("log")
for row, cell in enumerate(formulas):
    sheet.write(row, 0, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
book.save("no-values.xls")
save(sheet_of([[cell] for cell in [*formulas, "=1/0"]]), "error")
os.remove("error.xlsx")
