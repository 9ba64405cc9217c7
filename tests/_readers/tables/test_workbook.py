import io
import zipfile

import openpyxl
import pytest

from ssrv._readers.tables import limits
from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = [["gene", "a", "b"], ["x", 1, 2], ["y", 3, 4]]


def workbook(rows=ROWS, formatted=(), filled=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in formatted:
        book.active[cell].fill = openpyxl.styles.PatternFill("solid", "FFFF00")
    for cell in filled:
        book.active[cell] = 7
    book.save(image := io.BytesIO())
    return image.getvalue()


def test_formatted_empty_cells_far_away_are_ignored(write):
    path = write("counts.xlsx", workbook(formatted=["XFD2", "XFD1048576"]))
    assert read_counts(path).X.tolist() == [[1, 3], [2, 4]]


def test_a_stray_value_far_away_is_refused(write):
    with pytest.raises(ValueError, match="which has no name"):
        read_counts(write("counts.xlsx", workbook(filled=["XFD1048576"])))


@pytest.mark.parametrize(
    ("limit", "cause"), [("MOST_SHEET_CELLS", "spans more"), ("MOST_UNPACKED_BYTES", "unpacks to more")]
)
def test_the_limits_of_a_workbook(write, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 10_000)
    with pytest.raises(ValueError, match=f"{cause} than the limit.*CSV"):
        read_counts(write("counts.xlsx", workbook(formatted=["XFD2"])))


@pytest.mark.parametrize("part", [None, "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"])
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_workbook_that_is_cut_off_is_refused(write, part, share):
    whole = workbook()
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(image := io.BytesIO(), "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, content[: int(share * len(content))] if name == part else content)
    with pytest.raises(ValueError, match="damaged or cut short: copy it again"):
        read_counts(write("counts.xlsx", image.getvalue() if part else whole[: int(share * len(whole))]))


def test_points_in_text_cells_are_treated_as_in_a_text_file(write):
    path = write("counts.xlsx", workbook([ROWS[0], ["x", "1.520", "25.000"], ROWS[2]]))
    with pytest.raises(ValueError, match=r"'1\.520' could have a decimal mark"):
        read_counts(path)
    assert read_counts(path, decimal=",").X[:, 0].tolist() == [1520, 25_000]
    assert read_counts(path, decimal=".").X[:, 0].tolist() == [1.52, 25]
    telling = write("telling.xlsx", workbook([ROWS[0], ["x", "1.520", "1.250.000"], ROWS[2]]))
    assert read_counts(telling).X[:, 0].tolist() == [1520, 1_250_000]


def test_a_true_number_is_never_read_as_thousands(write):
    assert read_counts(write("a.xlsx", workbook([ROWS[0], ["x", 2.125, 1], ROWS[2]]))).X[0, 0] == 2.125
    path = write("b.xlsx", workbook([ROWS[0], ["x", 2.125, "1.250.000"], ["y", "3,5", 4]]))
    with pytest.raises(ValueError, match="not a count"):
        read_counts(path)
    assert read_counts(path, decimal=",").X.tolist() == [[2.125, 3.5], [1_250_000, 4]]


def test_a_first_sheet_without_counts_points_to_the_others(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in (
        ("Segments", [["slide", "flags", "area"], ["p", None, 5], ["q", None, 6]]),
        ("Probes", ROWS),
    ):
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path := tmp_path / "study.xlsx")
    with (
        pytest.warns(UserWarning, match="has the sheets"),
        pytest.raises(ValueError, match=r"sheet, 'Segments', cannot be read as counts.*one of 'Probes'"),
    ):
        read_counts(path)
