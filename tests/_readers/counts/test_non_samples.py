"""Columns of numbers that are no samples, in layouts of which the reader knows nothing."""

import numpy as np
import pandas as pd
import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
COUNTS = pd.DataFrame(
    RNG.poisson(RNG.lognormal(3, 2, (120, 1)) * RNG.lognormal(0, 0.3, (120, 4))),
    columns=["a1", "a2", "b1", "b2"],
)
SHEET = pd.DataFrame({"sample": COUNTS.columns, "group": list("aabb")})
LENGTHS = pd.Series(RNG.integers(300, 9000, 120))
CPM = 1e6 * COUNTS / COUNTS.sum()
NOTES = pd.Series(["made up"] * 120)
#: What stands before the samples, what stands after them, and what the log calls it.
EXTRAS = {
    "total": ({"all": COUNTS.sum(axis=1), "Total": COUNTS.sum(axis=1)}, {}, "sums or means"),
    "sum of a group": ({}, {"a": COUNTS["a1"] + COUNTS["a2"]}, "sums or means"),
    "mean of a group": ({}, {"b": (COUNTS["b1"] + COUNTS["b2"]) / 2}, "sums or means"),
    "unmarked twins": (CPM.round(2).add_prefix("x"), {}, "normalised"),
    "percentages": ({}, (CPM / 1e4).round(4).add_suffix(" %"), "normalised"),
    "rounded twins": ({}, (COUNTS * [0.8, 1.3, 1.1, 0.7]).round().add_prefix("norm."), "normalised"),
    "per kilobase": ({}, CPM.div(LENGTHS / 1e3, axis=0).round(2).add_suffix("_fpkm"), "normalised"),
    "positions": ({}, {"gene_start": LENGTHS * 999, "gene_end": LENGTHS * 1000}, "annotations"),
    "a number among the annotations": ({"panel": 1, "aa": LENGTHS, "note": NOTES}, {}, "annotations"),
    "a telling word apart": ({"hit_length": COUNTS["a1"] + 7, "note": NOTES}, {}, "annotations"),
    "a telling word": ({}, {"mature_size": LENGTHS}, "annotations"),
    "a test's results": ({}, {"log2FoldChange": RNG.normal(size=120), "padj": np.nan}, "annotations"),
}


@pytest.fixture
def saved(tmp_path):
    def save(before=(), after=(), counts=COUNTS, name="counts.tsv"):
        table = pd.DataFrame(
            {"gene": [f"g{row}" for row in counts.index], **dict(before), **counts, **dict(after)}
        )
        table.to_csv(tmp_path / name, sep="\t", index=False)
        return tmp_path / name

    return save


@pytest.mark.parametrize(("before", "after", "kind"), EXTRAS.values(), ids=EXTRAS)
def test_what_is_no_sample_is_an_annotation_and_the_log_says_so(saved, log, before, after, kind):
    for metadata in (None, SHEET):
        log.clear()
        adata = read_counts(saved(before, after), metadata)
        assert adata.X.dtype == np.int64
        assert adata.to_df().T.to_dict("list") == COUNTS.to_dict("list")
        assert list(adata.var) == [*before, *after]
        (line,) = log.messages
        assert line.startswith("Read 4 samples and 120 features from 'counts.tsv'.")
        assert all(words in line for words in ("by the column 'gene'", kind, *map(repr, [*before, *after])))
        assert not adata.uns


@pytest.mark.parametrize(
    ("column", "doubt"),
    [
        ({"aa": LENGTHS}, "do not follow those of the samples"),
        ({"blank": 1}, "all values are the same"),
        ({"w": COUNTS["a1"] * RNG.random(120)}, "hardly any value is whole"),
        ({"numUniqueReads": RNG.binomial(COUNTS["a1"], 0.5)}, "named like a measure"),
        ({"u": COUNTS["b2"] // np.tile([1, 1, 2], 40)}, "as if both counted the same reads"),
        ({"c1": COUNTS["a1"]}, "'c1' is a copy or multiple of 'a1'"),
    ],
)
def test_a_doubtful_column_stays_with_a_warning(saved, column, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert read_counts(saved(after=column)).n_obs == 5


def test_one_unusual_sample_in_the_midst_of_a_cohort_is_not_doubted(saved):
    counts = pd.DataFrame(np.random.default_rng(1).poisson(COUNTS[["a1"] * 20])).add_prefix("s")
    counts["s7"] = counts["s7"].to_numpy()[::-1]
    assert read_counts(saved(counts=counts)).n_obs == 20


def test_what_is_said_of_a_column_of_counts_is_no_sample(saved):
    counts = COUNTS.add_suffix("_count")
    adata = read_counts(saved(after=(counts * 2 + 1).add_suffix("_variance"), counts=counts))
    assert list(adata.obs_names) == list(counts)


def test_a_total_that_the_metadata_lists_stays_with_a_warning(saved):
    sheet = pd.DataFrame({"sample": [*COUNTS, "pool"]})
    with pytest.warns(UserWarning, match="'pool' is the sum or mean of other samples"):
        assert read_counts(saved(after={"pool": COUNTS.sum(axis=1)}), sheet).n_obs == 5


def test_samples_with_unlucky_names_are_samples(saved):
    counts = COUNTS.set_axis(["p1_norm", "5% O2", "total_RNA", "end_point"], axis=1)
    for table in (counts, counts + RNG.random(counts.shape).round(3)):
        assert list(read_counts(saved(counts=table)).obs_names) == list(counts)


def test_a_table_of_tpm_alone_keeps_its_samples_and_gets_a_warning(saved):
    with pytest.warns(UserWarning, match="holds TPM, not counts"):
        assert read_counts(saved(counts=CPM.add_suffix(".TPM"))).n_obs == 4


@pytest.mark.parametrize(
    "name", ["bulk/airway", "bulk/cervical_mirna", "microbiome/kostic_crc", "microbiome/ravel_bv"]
)
def test_real_samples_are_neither_set_aside_nor_doubted(study, saved, name):
    counts = study(name)[:, :5000].to_df().T.reset_index(drop=True)
    assert read_counts(saved(counts=counts)).n_obs == counts.shape[1]


def test_a_numeric_attribute_before_samples_that_are_named_by_files(write):
    header = ["Geneid", "Chr", "Start", "End", "Strand", "Length", "level", "wt.bam", "ko.bam"]
    adata = read_counts(write("counts.txt", [header, ["x", 1, 5, 9, "+", 5, 2, 30, 40]]))
    assert (adata.X.tolist(), adata.var["level"].tolist()) == ([[30], [40]], [2])


def test_a_numeric_attribute_is_empty_in_the_summary_rows(write, tmp_path):
    tallies = [[f"__{name}", "", "", 9] for name in ("no_feature", "alignment_not_unique")]
    for sample, count in (("wt", 1), ("ko", 2)):
        write(f"{sample}.txt", [["x", "Ana", 3, count], ["y", "Bea", 14, 5], *tallies])
    assert read_counts(tmp_path).to_df().to_dict("index") == {"ko": {"x": 2, "y": 5}, "wt": {"x": 1, "y": 5}}
