"""A user's table as worksheets, whichever kind of file it is in."""

import io
import warnings
import zipfile

from counterpoise.metrology.errors import InputError
from counterpoise.records.spreadsheets.cells import Worksheet, splittings
from counterpoise.records.user_files import UserFile

LARGEST_UNPACKED = 64 * 2**20


def worksheets(file: UserFile) -> list[Worksheet]:
    """A workbook's visible worksheets, or a text file as each separator divides it."""
    if not file.is_a_workbook:
        return list(splittings(file.text()))
    try:
        with warnings.catch_warnings(action="ignore"):
            return _of_workbook(file.content)
    except InputError:
        raise
    except Exception as error:  # the libraries have no one error for a damaged file
        raise InputError(
            f"This is not an XLSX, XLS or ODS workbook that can be read ({error}). Save it again as"
            " .xlsx or CSV, with no password."
        ) from None


def _of_workbook(content: bytes) -> list[Worksheet]:
    # Each library is slow to import, and most commands need none.
    if not content.startswith(b"PK"):
        from counterpoise.records.spreadsheets import xls_cells

        return xls_cells.worksheets(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"The workbook unpacks to more than {LARGEST_UNPACKED // 2**20} MiB.")
        if "content.xml" in archive.namelist():
            from counterpoise.records.spreadsheets import ods_cells

            return ods_cells.worksheets(archive)
        from counterpoise.records.spreadsheets import xlsx_cells

        return xlsx_cells.worksheets(content, archive)
