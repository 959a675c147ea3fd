import zipfile
from datetime import date

import pytest
from openpyxl import Workbook

from echelonlab.files.history import read_history
from echelonlab.files.history.workbook import MAX_UNPACKED_BYTES
from serialchain.errors import InputError, LimitError

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            page = workbook.create_sheet(title)
            for row in rows:
                page.append(row)
        workbook.save(tmp_path / "sales.xlsx")
        return tmp_path / "sales.xlsx"

    return write


def edited(path, old, new):
    """The workbook with its first sheet's XML changed, as other programs would have written it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[SHEET] = parts[SHEET].replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
    assert old in parts[SHEET]
    parts[SHEET] = parts[SHEET].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def test_a_table_below_a_title_and_beside_a_margin(book):
    rows = [[None, date(2024, month, 1), sold] for month, sold in enumerate([3, "1,200", 0, 7.0, None], 1)]
    path = book(Data=[["Sales 2024"], [], [None, "Month", "Sold"], *rows])
    assert read_history(path).observations == (3, 1200, 0, 7)


def test_a_stored_fraction_is_no_thousand(book):
    path = book(Data=[["kg"], [950], [1.234]])
    with pytest.raises(InputError, match=r"row 3: 1\.234 is not a whole number"):
        read_history(path, decimal="comma")


def test_dates_are_checked_and_rows_keep_their_numbers(book):
    path = book(Data=[[], ["Day", "Sold"], *([date(2024, 1, day), 1] for day in (1, 2, 4))])
    with pytest.raises(InputError, match="row 5: '2024-01-04' follows '2024-01-02'"):
        read_history(path)


def test_several_sheets(book):
    path = book(Cover=[["Read me"]], North=[["a"], [1], [2]], South=[["b"], [3], [4]])
    with pytest.raises(InputError, match=r"several sheets.*\('North', 'South'\)"):
        read_history(path)
    with pytest.raises(InputError, match="did you mean 'South'"):
        read_history(path, sheet="Suoth")
    assert read_history(path, sheet=" south").observations == (3, 4)
    assert read_history(path, column="A").observations == (1, 2)


def test_a_formula_needs_its_saved_value(book):
    path = book(Data=[["sold"], [1], [2], ["=2+3"]])
    with pytest.raises(InputError, match="row 4: holds a formula with no saved value"):
        read_history(path)
    assert read_history(edited(path, "<v></v>", "<v>5</v>")).observations == (1, 2, 5)


def test_a_formula_that_gives_empty_text_ends_the_series(book):
    path = edited(book(Data=[["sold"], [1], [2], ['=""']]), '<c r="A4"', '<c r="A4" t="str"')
    assert read_history(path).observations == (1, 2)


def test_a_wrong_recorded_size_loses_no_row(book):
    assert read_history(edited(book(Data=[["sold"], [1], [2]]), "A1:A3", "A1:A2")).observations == (1, 2)


def test_a_small_file_that_unpacks_past_the_limit(book):
    path = edited(book(Data=[["sold"], [1]]), "</sheetData>", " " * MAX_UNPACKED_BYTES + "</sheetData>")
    with pytest.raises(LimitError, match="unpacks to more than"):
        read_history(path)


def test_a_damaged_workbook(book):
    path = edited(book(Data=[["sold"], [1]]), "</sheetData>", "")
    with pytest.raises(InputError, match="not a readable xlsx"):
        read_history(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="not a readable xlsx"):
        read_history(path)
