import gzip

import numpy as np
import pandas as pd
import pytest

from ssrv._gene_sets.reading import read_sets

GMT = "# made by hand\n\nR-1\tInterferon\tSTAT1\tIRF7 \tSTAT1\t\t\nR-2\thttp://a.example/R-2\tNA\tIRF7\nR-3\tna\n"
SIGNED = {"TF": {"A": 1.0, "NA": -0.5}}


def weights(sets):
    table = pd.DataFrame(sets.weights.toarray(), sets.names, sets.genes)
    return {name: row[row != 0].to_dict() for name, row in table.iterrows()}


@pytest.mark.parametrize(
    "content",
    [
        GMT.encode(),
        GMT.replace("\n", "\r\n").encode("utf-8-sig"),
        GMT.encode("utf-16"),
        gzip.compress(GMT.encode()),
    ],
    ids=["plain", "windows", "utf-16", "gzip"],
)
def test_a_gmt_file_is_read_as_it_comes(tmp_path, content):
    (tmp_path / "sets.gmt").write_bytes(content)
    sets = read_sets(str(tmp_path / "sets.gmt"))
    assert weights(sets) == {"R-1": {"STAT1": 1, "IRF7": 1}, "R-2": {"NA": 1, "IRF7": 1}}
    assert sets.descriptions.tolist() == ["Interferon", ""]


def test_lines_of_one_name_are_merged_with_a_warning(tmp_path):
    (tmp_path / "sets.gmt").write_text("a\t\tX\tY\na\t\tY\tZ\n")
    with pytest.warns(UserWarning, match="several lines for 'a'"):
        assert weights(read_sets(tmp_path / "sets.gmt")) == {"a": {"X": 1, "Y": 1, "Z": 1}}


@pytest.mark.parametrize("column", ["weight", "mor"])
def test_signed_weights_come_from_a_table_its_file_or_a_mapping(tmp_path, column):
    table = pd.DataFrame({"source": "TF", "target": ["A", "NA", "A"], column: [1, -0.5, 1]})
    table.to_csv(tmp_path / "net.csv", index=False)
    table.to_csv(tmp_path / "net.tsv", sep="\t")
    series = {"TF": pd.Series(SIGNED["TF"])}
    for given in (table, tmp_path / "net.csv", tmp_path / "net.tsv", SIGNED, series):
        assert weights(read_sets(given)) == SIGNED


def test_numbers_are_names_and_gaps_are_not():
    table = pd.DataFrame({"source": [1, 1, 1], "target": [7157, np.nan, 1956]})
    assert weights(read_sets(table)) == {"1": {"7157": 1, "1956": 1}}
    assert weights(read_sets({1: pd.Series([7157, 1956])})) == {"1": {"7157": 1, "1956": 1}}


@pytest.mark.parametrize(
    ("given", "error", "match"),
    [
        (["STAT1", "IRF7"], TypeError, "a mapping such as"),
        ({"a": "STAT1"}, TypeError, "'a' must be a list of genes"),
        ({}, ValueError, "empty"),
        ({"a": {"X": np.nan}}, ValueError, "weight of 'X' in the set 'a'"),
        ({"a": {"X": "up"}}, ValueError, "weight of 'X' in the set 'a'"),
        (pd.DataFrame({"geneset": ["a"], "genesymbol": ["X"]}), ValueError, "has 'geneset', 'genesymbol'"),
        ("absent.gmt", FileNotFoundError, "absent.gmt"),
    ],
)
def test_what_is_no_gene_set_is_refused(given, error, match):
    with pytest.raises(error, match=match):
        read_sets(given)


@pytest.mark.parametrize(
    "text", ["", "# nothing\n", "STAT1\nIRF7\n", "a na STAT1 IRF7\n", "<html>Sign in</html>"]
)
def test_a_file_of_another_kind_is_refused(tmp_path, text):
    (tmp_path / "sets.gmt").write_text(text)
    with pytest.raises(ValueError, match="holds no gene sets"):
        read_sets(tmp_path / "sets.gmt")
