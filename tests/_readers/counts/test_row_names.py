import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COUNTS = [[7, 2], [0, 5], [31, 40], [4, 4], [9, 1], [12, 60], [3, 0], [8, 15]]
REGIONS = [["chrX", 50 * row, 50 * row + 20, *counts] for row, counts in enumerate(COUNTS)]


def test_a_column_of_classes_gives_way_to_one_of_names(write):
    rows = [["Kinase", f"NM_{row}", f"K{row}", *counts] for row, counts in enumerate(COUNTS)]
    adata = read_counts(write("panel.tsv", [["Kind", "Accession", "Name", "wt", "ko"], *rows]))
    assert (adata.var_names[1], list(adata.var), adata.X.T.tolist()) == ("K1", ["Kind", "Accession"], COUNTS)


@pytest.mark.parametrize(
    "header", [["Chrom", "Start", "End", "wt", "ko"], ["#'chr'", "'start'", "'end'", "'wt.bam'", "'ko.bam'"]]
)
def test_regions_are_named_by_their_positions(write, samples, header):
    adata = read_counts(write("peaks.tsv", [header, *REGIONS]), samples)
    assert (list(adata.obs_names), adata.var_names[1], adata.X.T.tolist()) == (
        ["wt", "ko"],
        "chrX:50-70",
        COUNTS,
    )


def test_regions_without_a_header(write):
    with pytest.warns(UserWarning, match=r"has no header.*'peaks_1', 'peaks_2'"):
        adata = read_counts(write("peaks.tsv", REGIONS))
    assert (adata.var_names[0], adata.X.T.tolist()) == ("chrX:0-20", COUNTS)


def test_names_that_nothing_tells_apart_get_a_warning(write):
    with pytest.warns(UserWarning, match="7 features have the name of another"):
        read_counts(write("counts.tsv", [["kind", "wt", "ko"], *(["Kinase", *counts] for counts in COUNTS)]))


@pytest.mark.parametrize("header", [[], [["library", "taxon", "reads", "share"]]])
def test_a_table_in_long_form_is_refused(write, samples, header):
    rows = [
        [sample, f"T{row}", COUNTS[row][at], 0.5]
        for at, sample in enumerate(["wt", "ko"])
        for row in range(4)
    ]
    for metadata in (None, samples):
        with pytest.raises(ValueError, match="long form, with a row for each sample and feature"):
            read_counts(write("long.tsv", [*header, *rows]), metadata)
