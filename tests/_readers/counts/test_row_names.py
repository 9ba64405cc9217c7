from itertools import product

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


def test_a_column_of_distinct_names_is_preferred_to_one_with_gaps(write, log):
    rows = [["run", row, f"T{row}", *counts] for row, counts in enumerate(COUNTS)]
    rows[-2][1], rows[-1][1:3] = "NA", ["NA", "unclassified"]
    adata = read_counts(write("taxa.tsv", [["file", "taxon_id", "taxon_name", "wt", "ko"], *rows]))
    assert (list(adata.var_names[-2:]), adata.X.T.tolist()) == (["T6", "unclassified"], COUNTS)
    assert "'unclassified' seems to collect the reads that belong to no feature" in log.text


def test_numbered_guides_are_not_named_by_their_genes(write):
    rows = [[9000 + row, f"G{row // 4}", *counts] for row, counts in enumerate(COUNTS)]
    adata = read_counts(write("screen.tsv", [["guide", "gene", "wt", "ko"], *rows]))
    assert (adata.var_names[1], list(adata.var), adata.X.T.tolist()) == ("9001", ["gene"], COUNTS)


def test_the_first_sample_is_kept_where_the_names_stand_last(write):
    rows = [[*counts, f"G{row}"] for row, counts in enumerate(COUNTS * 2)]
    adata = read_counts(write("counts.tsv", [["wt", "ko", "label"], *rows]))
    assert (list(adata.obs_names), adata.var_names[1], adata.X.T.tolist()) == (["wt", "ko"], "G1", COUNTS * 2)


def test_genus_and_species_are_no_long_form(write):
    rows = [[f"G{row // 2}", f"s{(row + 1) // 2}", row, 2 * row % 7] for row in range(30)]
    with pytest.warns(UserWarning, match="have the name of another"):
        assert read_counts(write("taxa.tsv", [["genus", "species", "wt", "ko"], *rows])).shape == (2, 30)


def test_a_long_form_with_three_keys_is_refused(write):
    keys = product(["ann", "bob"], ["gut", "skin"], ["x", "y", "z"])
    rows = [[*key, number] for number, key in enumerate(keys)]
    with pytest.raises(ValueError, match="'donor', 'site', 'microbe' name the rows only together"):
        read_counts(write("long.tsv", [["donor", "site", "microbe", "n"], *rows]))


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
