"""An export as an .xlsx file, in which each cell has its own type."""

import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import xlsxwriter

from common.standard.reading import pieces_of
from gateway.console.signals.spreadsheet import Cell

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FORMATS = {str: "@", int: "0", Decimal: "[$€-413] #,##0.00", datetime: "dd-mm-yyyy hh:mm"}
_PREFIX = "export-"
_WIDTH, _EXACT_DIGITS = 24, 15


def written(
    heading: list[str], rows: Iterable[list[Cell]], data: Path
) -> tuple[int, Iterator[bytes]]:
    """Returns the file's size and its bytes. It holds one row in memory at a time."""
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=data) as folder, ExitStack() as cleanup:
        file = cleanup.enter_context(tempfile.TemporaryFile(dir=data))
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with xlsxwriter.Workbook(file, options) as book:
            formats = {
                kind: book.add_format({"num_format": form}) for kind, form in _FORMATS.items()
            }
            sheet, last = book.add_worksheet("Signalen"), 0
            sheet.set_column(0, len(heading) - 1, _WIDTH)
            sheet.freeze_panes(1, 1)
            sheet.write_row(0, 0, heading, book.add_format({"bold": True}))
            for last, row in enumerate(rows, 1):
                for column, cell in enumerate(row):
                    _write(sheet, last, column, cell, formats)
            sheet.autofilter(0, 0, last, len(heading) - 1)
        cleanup.pop_all()
    return file.seek(0, 2), _chunks(file)


def remove_abandoned(data: Path) -> None:
    """Removes what a gateway left that was killed during an export. XlsxWriter names its files."""
    for folder in data.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if all(
                time.time() - each.stat().st_mtime > 600 for each in (folder, *folder.iterdir())
            ):
                shutil.rmtree(folder)


def _write(sheet: Any, row: int, column: int, cell: Cell, formats: dict[type, Any]) -> None:
    if isinstance(cell, int | Decimal) and len(Decimal(cell).as_tuple().digits) > _EXACT_DIGITS:
        cell = f"{Decimal(cell):f}"  # as a number it would be rounded
    if isinstance(cell, datetime):
        sheet.write_datetime(row, column, cell, formats[datetime])
    elif not isinstance(cell, str):
        sheet.write_number(row, column, float(cell), formats[type(cell)])
    elif cell.startswith("<r>"):  # XlsxWriter would take it for its own markup, and not escape it
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], formats[str])
    elif cell:
        sheet.write_string(row, column, cell, formats[str])


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from pieces_of(file)
