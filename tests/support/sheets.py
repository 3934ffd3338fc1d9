"""Imports spreadsheets without the command line, which takes longer than a small import."""

from datetime import date
from pathlib import Path

import openpyxl

from omloop.daemon.formats.sheets.importing import import_sheets
from omloop.daemon.formats.sheets.plan_settings import ImportOverrides
from omloop.domain.building.remarks import ImportRemarks
from omloop.schemas.importing import ImportSettings

TUESDAY = date(2026, 3, 10)
SATURDAY = date(2026, 3, 14)
SUNDAY = date(2026, 3, 15)


class Imported:
    def __init__(self, *paths, day=TUESDAY, **options):
        remarks = ImportRemarks()
        overrides = ImportOverrides(day=day, timezone="Europe/Berlin", **options)
        self.plan = import_sheets(paths, overrides, ImportSettings(), remarks)
        self.remarks = "\n".join(remarks)
        self.units = {trip.id: " ".join(trip.units) for trip in self.plan.trips}
        self.km = [trip.km for trip in self.plan.trips]
        self.types = {unit.id: unit.type for unit in self.plan.units}
        self.runs = [
            f"{trip.origin} {trip.departure:%H:%M} {trip.destination} {trip.arrival:%H:%M}"
            for trip in self.plan.trips
        ]


def csv_file(folder: Path, text, name="a"):
    path = folder / f"{name}.csv"
    path.write_text(text)
    return path


def workbook(folder: Path, sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([cell or None for cell in line.split(",")])
    edit(book)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"
