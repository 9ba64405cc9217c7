"""Tables with spaces between their fields, as R's `write.table` and `print` make them."""

import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("names", [("k__A;p__B", "k__A;p__C"), ("TP53|7157", "MYC|4609"), ("a,b", "c,d")])
@pytest.mark.parametrize("header", ["a b", " a b", "gene a b"])
def test_other_marks_in_the_names_are_no_separators(write, names, header):
    counts = read_counts(write("counts.txt", f"{header}\n{names[0]} 1 2\n{names[1]} 3 4\n")).to_df()
    assert counts.to_dict() == {names[0]: {"a": 1, "b": 2}, names[1]: {"a": 3, "b": 4}}


def test_decimal_commas_are_no_separators(write):
    adata = read_counts(write("counts.txt", '"a" "b"\n"x" 1,5 2,5\n"y" 3,5 4,5\n'))
    assert adata.X.tolist() == [[1.5, 3.5], [2.5, 4.5]]


def test_quotation_marks_that_r_has_escaped(write):
    adata = read_counts(write("counts.txt", '"a" "b"\n"the \\"x\\" gene" 1 2\n"y" 3 4\n'))
    assert list(adata.var_names) == ['the "x" gene', "y"]


@pytest.mark.parametrize(
    "text",
    [
        "a b\nAna prima 1 2\nBea 3 4\nCea 5 6\n",
        "wt 1 wt 2\nx 1 2\ny 3 4\n",
        "  a b c\nx 1 2 3\ny 4 5 6\n  d\nx 7\ny 8\n",
    ],
    ids=["spaces in features", "spaces in samples", "printed in blocks"],
)
def test_uneven_rows_are_explained(write, text):
    with pytest.raises(ValueError, match=r"has spaces between its fields.*write\.csv"):
        read_counts(write("counts.txt", text))


@pytest.mark.parametrize("header", [["", "", "wt", "ko"], ["#OTU ID", "", "wt", "ko"]])
def test_a_header_with_empty_cells_is_kept(write, header):
    adata = read_counts(write("counts.tsv", [header, ["x", "Ana", 1, 2], ["y", "Bea", 3, 4]]))
    assert adata.to_df().to_dict("index") == {"wt": {"x": 1, "y": 3}, "ko": {"x": 2, "y": 4}}


def test_a_column_without_a_name_is_a_total_or_an_error(write):
    rows = [
        ["#OTU ID", "wt", "ko", "", "Genus"],
        *([n, n**2, 9 - n, n**2 + 9 - n, "Ana"] for n in range(1, 9)),
    ]
    assert list(read_counts(write("otus.tsv", rows)).obs_names) == ["wt", "ko"]
    rows[3][3] += 1
    with pytest.raises(ValueError, match="column 4, which has no name"):
        read_counts(write("otus.tsv", rows))


def test_comments_around_the_rows_are_no_features(write):
    path = write("counts.tsv", "id\twt\tko\n#run\tfirst\tsecond\n#1\t1\t2\ny\t3\t4\n# 10 reads in all\n")
    assert read_counts(path).to_df().to_dict("list") == {"#1": [1, 2], "y": [3, 4]}


@pytest.mark.parametrize("separator", "\t,;")
def test_lines_inside_quotation_marks_are_explained(write, separator):
    with pytest.raises(ValueError, match=r"Each line of 'counts.csv' is inside quotation marks"):
        read_counts(write("counts.csv", '"gene a b"\n"x 1 2"\n"y 3 4"\n'.replace(" ", separator)))
