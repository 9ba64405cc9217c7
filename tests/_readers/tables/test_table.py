"""Tables as people really save them give the clean file's result, or a message that names the cause."""

import bz2
import datetime
import gzip
import lzma

import anndata as ad
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = "gene,symbol,001,s2,s3\nNA,café,10,1200,3.5\n007,NA,0,7,12345.25\n1e5,b,4,5,6\n"
TABS = CLEAN.replace(",", "\t")
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
VALUES = [[10, 0, 4], [1200, 7, 5], [3.5, 12345.25, 6]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="counts.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_counts(tmp_path / name, **options)

    return write_and_read


def assert_clean(adata):
    assert list(adata.obs_names) == ["001", "s2", "s3"]
    assert list(adata.var_names) == ["NA", "007", "1e5"]
    assert adata.X.tolist() == VALUES
    assert adata.var.to_dict("list") == {"symbol": ["café", "NA", "b"]}


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


SAVED = {
    "clean": CLEAN,
    "tabs": TABS,
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": SEMICOLONS,
    "decimal commas and tabs": TABS.replace(".", ","),
    "thousands points": SEMICOLONS.replace("1200", "1.200").replace("12345", "12.345"),
    "thousands commas": TABS.replace("1200", "1,200").replace("12345", "12,345"),
    "thousands spaces": SEMICOLONS.replace("1200", "1\u202f200").replace("12345", "12\xa0345"),
    "exponent": CLEAN.replace("1200", "1.2E+03"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": TABS.encode("utf-16"),
    "utf-16 unmarked": TABS.encode("utf-16-be"),
    "utf-32": TABS.encode("utf-32"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "title": 'Counts of run 5, "final\n\n' + TABS,
    "title with commas": "Made on May 5, by the lab, with care, for us, and you\n" + CLEAN,
    "padded title": "Counts,,,,\n,,,,\nExported by:,me,,,\n" + CLEAN,
    "comment": "# made with: a, b, c, d, e, f\n" + CLEAN,
    "hint for Excel": "sep=;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,,\n"),
    "stray spaces": CLEAN.replace(",", " , "),
    "all quoted": each_line(CLEAN, lambda line: '"' + line.replace(",", '", "') + '"'),
    "spare separator": CLEAN.replace("\n", ",\n"),
    "spare separator below the header": CLEAN.replace("\n", ",\n").replace("s3,", "s3"),
    "empty first column": each_line(CLEAN, lambda line: "," + line),
    "header one short": TABS.removeprefix("gene\t"),
    "header one short, spare separator": TABS.removeprefix("gene\t").replace("\n", "\t\n"),
    "unnamed first column": CLEAN.removeprefix("gene"),
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "htseq summary": CLEAN + "__no_feature,,9,9,9\n__ambiguous,,9,9,9\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_reads_like_the_clean_file(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "warning"),
    [(CLEAN.encode("cp1252"), "cp1252"), (CLEAN + "Total,,14,1212,12354.75\n", "total")],
)
def test_a_guess_is_announced(read, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert_clean(read(content))


FAULTY = {
    "empty cell, in row '007' and column 's2'": CLEAN.replace(",7,", ",,"),
    "empty cell, in row '1e5' and column 's3'": CLEAN.removesuffix(",6\n"),
    "'NA', which is not a count": CLEAN.replace(",7,", ",NA,"),
    "'inf', which is not a count": CLEAN.replace(",7,", ",inf,"),
    "'#DIV/0!', which is not a count": CLEAN.replace(",7,", ",#DIV/0!,"),
    "empty cell, in row 'x' and column 'b'": "gene,a,b\nx,1,\ny,2,\n",
    "several samples named 's2'": CLEAN.replace("s3", "s2"),
    "row '007' has a value in column 6": CLEAN.replace("007,NA", "007,N,A"),
    "uneven row": CLEAN + "g,h,1,2,3\n" * 200 + "g,h,1,2,3,4\n",
    "swallows the next rows": CLEAN.replace("café", '"a').replace(",b,", ',b",'),
    "'1,200' could have a decimal mark": "gene\ta\tb\nx\t1,200\t3\ny\t4\t5\n",
    "'1.200' could have a decimal mark": "gene;a;b\nx;1.200;3\ny;4;5\n",
    "code page cannot be told": CLEAN.replace("café", "белок").encode("cp1251"),
    "is empty": "\n \n",
    "no rows below": "gene,a,b\n",
    "one column": "gene\na\nb\n",
    "no column of counts": "sample,group\na,x\nb,y\n",
    "cut short": gzip.compress(CLEAN.encode())[:-12],
    "not text": bytes(range(256)) * 4,
    "old or encrypted Excel": b"\xd0\xcf\x11\xe0" + bytes(100),
    "no intact xlsx": b"PK\x03\x04" + bytes(100),
    "STAR": "".join(f"N_{row}\t1\t2\t3\n" for row in ("unmapped", "multimapping", "noFeature", "ambiguous")),
}


@pytest.mark.parametrize(("cause", "content"), FAULTY.items(), ids=list(FAULTY))
def test_a_fault_is_named(read, cause, content):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_options_settle_what_the_file_cannot(read):
    unclear = "gene\ta\tb\nx\t1.200\t3\ny\t4\t5\n"
    assert read(unclear, decimal=",").X[0, 0] == 1200
    assert read(unclear, decimal=".").X[0, 0] == 1.2
    cyrillic = CLEAN.replace("café", "белок")
    for content in (cyrillic, cyrillic.encode("cp1251")):
        assert read(content, encoding="cp1251").var["symbol"].iloc[0] == "белок"


def test_annotations_are_never_samples(read):
    text = "id,Length,a,b,score,Entrez ID,taxonomy\n"
    text += "x,900,1,2,0.5,001,k;p;c;o;f;g;s\ny,80,3,4,1,02,k;p;c;o;f;g;t\n"
    adata = read(text, annotations=["score"])
    assert adata.X.tolist() == [[1, 3], [2, 4]]
    assert adata.var.loc["x"].tolist() == [900, 0.5, "001", "k;p;c;o;f;g;s"]
    with pytest.raises(KeyError, match="Did you mean 'score'"):
        read(text, annotations=["scor"])


def test_a_true_or_false_annotation_can_serve_as_a_mask(read):
    spike_in = read("gene,spike_in,a,b\nx,TRUE,1,2\ny,FALSE,3,4\n").var["spike_in"]
    assert (spike_in.dtype, spike_in.tolist()) == (bool, [True, False])


def test_samples_in_rows_keep_their_words_in_obs(read):
    adata = read("sample,group,length,g2,Total\n01,ctrl,1,2,3\n02,NA,3,4,7\n", features_in="columns")
    assert adata.to_df().to_dict("index") == {"01": {"length": 1, "g2": 2}, "02": {"length": 3, "g2": 4}}
    assert adata.obs["group"].dropna().to_dict() == {"01": "ctrl"}


def test_samples_named_by_numbers_are_not_counts(read):
    assert list(read("gene,1,2\nx,5,6\ny,7,8\n").obs_names) == ["1", "2"]
    with pytest.warns(UserWarning, match="taken for names"):
        assert read("probe,1,2\nx,5,6\ny,7,8\n").shape == (2, 2)
    with pytest.warns(UserWarning, match="has no header"):
        headless = read("x\t1\t2\ny\t3\t4\n__alignment_not_unique\t9\t9\n", "run.counts.txt")
    assert headless.to_df().to_dict("index") == {"run_1": {"x": 1, "y": 3}, "run_2": {"x": 2, "y": 4}}


def test_a_title_is_no_header_even_above_numbered_samples(read):
    assert read("Counts, run 5\ngene,001,002\nx,1,2\ny,3,4\n").to_df().to_dict("index") == {
        "001": {"x": 1, "y": 3},
        "002": {"x": 2, "y": 4},
    }
    assert list(read("a,b\nID,1,2\ny,3,4\n").var_names) == ["ID", "y"]


def test_counts_in_place_of_names_are_pointed_out(read):
    with pytest.warns(UserWarning, match="numbers that repeat"):
        read("a,b,c\n0,2,3\n0,5,6\n")


def test_a_fault_far_down_a_long_table_is_found(read):
    rows = "".join(f"g{number},1,2\n" for number in range(500))
    with pytest.raises(ValueError, match="'2x', which is not a count, in row 'last'"):
        read(f"gene,a,b\n{rows}last,1,2x\n")


def test_repeated_features_and_large_counts_survive_h5ad(read, tmp_path):
    read(f"gene,a/b,log2/x,c\nx,{2**53 + 1},up,2\nx,3,down,4\n").write_h5ad(tmp_path / "saved.h5ad")
    with pytest.warns(UserWarning, match="not unique"):
        adata = ad.read_h5ad(tmp_path / "saved.h5ad")
    assert adata.X.tolist() == [[2**53 + 1, 3], [2, 4]]
    assert list(adata.obs_names) == ["a/b", "c"]


def test_a_workbook_reads_like_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("counts")
    for row in (["Title"], [], ["gene", "symbol", "001", "s2", "s3"]):
        page.append(row)
    for gene, symbol, counts in zip(
        ["NA", "007", "1e5"], ["café", "NA", "b "], np.transpose(VALUES), strict=True
    ):
        page.append([gene, symbol, *counts])
    book.save(path := tmp_path / "counts.XLSX")
    assert_clean(read_counts(path))
    with pytest.raises(KeyError, match="Did you mean 'counts'"):
        read_counts(path, sheet="count")
    page.append([datetime.datetime(2020, 3, 1), "MARCH1", 1, 2, 3])
    book.save(path)
    with pytest.warns(UserWarning, match="genes into dates"):
        read_counts(path, sheet="counts")


NAMES = st.from_regex(r"[A-Za-z0-9é=<][A-Za-z0-9é ,;.'\"|/-]{0,5}[0-9]", fullmatch=True)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    samples=st.lists(NAMES, min_size=2, max_size=5, unique=True),
    genes=st.lists(NAMES, min_size=1, max_size=6),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_whatever_pandas_writes_comes_back(tmp_path_factory, samples, genes, separator, encoding):
    counts = np.random.default_rng(0).integers(0, 5000, (len(genes), len(samples)))
    path = tmp_path_factory.mktemp("table") / "counts.csv"
    pd.DataFrame(counts, genes, samples).to_csv(path, sep=separator, encoding=encoding, index_label="gene")
    adata = read_counts(path)
    assert (list(adata.obs_names), list(adata.var_names), adata.X.T.tolist()) == (
        samples,
        genes,
        counts.tolist(),
    )


@pytest.mark.parametrize(("decimal", "value"), [(None, 1500), (",", 1.5)])
def test_the_stated_decimal_mark_holds_for_a_workbooks_text_cells(tmp_path, decimal, value):
    book = openpyxl.Workbook()
    for row in (["gene", "s1", "s2"], ["a", "1,500", 2.125], ["b", 3, 4]):
        book.active.append(row)
    book.save(path := tmp_path / "counts.xlsx")
    np.testing.assert_array_equal(read_counts(path, decimal=decimal).X, [[value, 3], [2.125, 4]])
