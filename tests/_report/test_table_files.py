import numpy as np
import openpyxl
import pandas as pd
import pytest

from ssrv._report import cells
from ssrv._report.delimited import write_delimited
from ssrv._report.workbook import Sheet, write_workbook


@pytest.fixture
def table(monkeypatch):
    monkeypatch.setattr(cells, "_CELLS_AT_ONCE", 30)
    return pd.DataFrame(
        {
            "name": ["a,b", 'say "b"', "two\nlines", "tab\t", "", None],
            "kind": pd.Categorical(["x", None, "y", "x", "x", "y"]),
            "double": [0.1, 1e-300, 1e16, np.nan, -np.inf, 1 / 3],
            "single": np.array([0.1, 1e-30, 3, np.nan, 0.1, 1 / 3], np.float32),
            "whole": [1, -2, 3, 2**60, 0, 1],
            "optional": pd.array([1, None, 3, 4, 5, 6], "Int64"),
            "switch": [True, False] * 3,
            "mixed, too": [1, True, "1", 1.5, None, ["a"]],
        }
    )


@pytest.mark.parametrize("separator", [",", "\t"])
def test_text_is_what_pandas_writes(table, tmp_path, separator):
    assert write_delimited(table, tmp_path / "ours", separator) == []
    table.to_csv(tmp_path / "theirs", sep=separator, index=False)
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()


def test_only_a_csv_file_with_other_scripts_has_a_byte_order_mark(tmp_path):
    for name, separator, encoding in [("é", ",", "utf-8-sig"), ("é", "\t", "utf-8"), ("e", ",", "ascii")]:
        write_delimited(pd.DataFrame({"name": [name]}), tmp_path / "out", separator)
        assert (tmp_path / "out").read_bytes().startswith("name".encode(encoding))


def test_a_workbook_keeps_each_value_and_its_type(table, tmp_path):
    write_workbook([Sheet("one", table), Sheet("none", table[:0])], tmp_path / "out.xlsx")
    one, none = openpyxl.load_workbook(tmp_path / "out.xlsx")
    found = {name: values for name, *values in one.iter_cols(values_only=True)}
    assert found["name"][:4] == table["name"][:4].tolist()
    assert found["double"] == [0.1, 1e-300, 1e16, None, "-inf", 1 / 3]
    assert found["single"][:4] == [0.1, 1e-30, 3, None]
    assert found["whole"] == [1, -2, 3, str(2**60), 0, 1]
    assert list(map(type, found["mixed, too"])) == [int, bool, str, float, type(None), str]
    assert list(none.values) == [tuple(table)]
