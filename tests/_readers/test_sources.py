import gzip

import pandas as pd
import pytest

from ssrv._readers.sources import input_files
from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EXPECTED = {"ko": {"x": 2, "y": 5}, "wt": {"x": 1, "y": 5}}


def htseq(count):
    return [["x", count], ["y", 5], ["__no_feature", 90], ["__alignment_not_unique", 9]]


def salmon(count):
    return [
        ["Name", "Length", "EffectiveLength", "TPM", "NumReads"],
        ["x", 9, 7.5, 1.5, count],
        ["y", 9, 7.5, 1.5, 5],
    ]


def feature_counts(bam, count):
    header = ["Geneid", "Chr", "Start", "End", "Strand", "Length", bam]
    return [
        ["# Program:featureCounts v2.0.6"],
        header,
        ["x", "1;1", "1;9", "5;20", "+;+", 17, count],
        ["y", 2, 1, 9, "-", 9, 5],
    ]


LAYOUTS = {
    "htseq-count": ("{}.counts.txt", lambda sample, count: htseq(count)),
    "htseq-count with symbols": (
        "{}.tsv",
        lambda sample, count: [[name, "A", n] for name, n in htseq(count)],
    ),
    "from GEO": (
        "GSM#_{}.txt.gz",
        lambda sample, count: gzip.compress(f"x\t{count}\ny\t5\n".encode("utf-16")),
    ),
    "a pipeline's ending": ("{}_trimmed.hg38.out", lambda sample, count: htseq(count)),
    "one heading for all": ("{}.csv", lambda sample, count: f"gene,reads\nx,{count}\ny,5\n"),
    "one name for all": ("{}/htseq/result.txt", lambda sample, count: htseq(count)),
    "salmon": ("{}_quant/quant.sf", lambda sample, count: salmon(count)),
    "featureCounts": ("#.txt", lambda sample, count: feature_counts(f"/bam/{sample}.sorted.bam", count)),
    "featureCounts after STAR": (
        "#.txt",
        lambda sample, count: feature_counts(f"{sample}/Aligned.out.bam", count),
    ),
}


@pytest.mark.parametrize(("name", "layout"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_folder_of_results(write, tmp_path, samples, name, layout):
    paths = [
        write(name.format(sample).replace("#", str(count)), layout(sample, count))
        for sample, count in (("wt", 1), ("ko", 2))
    ]
    write("README.md", "Counts of the pilot, from May.\n")
    write("._ko.counts.txt", b"\0\5\x16\7" * 9)
    write("ko.txt.summary", [["Status", "ko.bam"], ["Assigned", 7]])
    sheet = write("samples.csv", "sample,dose\nwt,0\nko,5\n")
    for adata in (read_counts(tmp_path, sheet), read_counts(paths, samples)):
        assert adata.to_df().to_dict("index") == EXPECTED
    assert set(paths) <= set(input_files([tmp_path]))


def test_a_list_of_folders_keeps_its_order(write, tmp_path):
    write("wt/quant.sf", salmon(1)), write("ko/quant.sf", salmon(2))
    assert list(read_counts([tmp_path / "wt", tmp_path / "ko"]).obs_names) == ["wt", "ko"]
    write("failed/logs/salmon_quant.log", "Out of memory\n")
    with pytest.raises(
        ValueError, match="failed' is no zarr store, and holds no results like those of the others"
    ):
        read_counts(sorted(tmp_path.iterdir()))


def test_genes_are_preferred_and_other_tools_are_named(write, tmp_path, log):
    for sample, count in (("wt", 1), ("ko", 2)):
        write(f"{sample}/quant.sf", salmon(99))
        write(f"{sample}/quant.genes.sf", salmon(count))
        write(f"featurecounts/{sample}.txt", feature_counts(f"{sample}.bam", 99))
    (tmp_path / "wt" / "again").symlink_to(tmp_path)
    with pytest.warns(UserWarning, match="results of salmon were read, and not those of 'featureCounts'"):
        assert read_counts(tmp_path).to_df().to_dict("index") == EXPECTED
    assert "quant.sf', were passed over" in log.text


def test_a_sample_that_lacks_the_preferred_file_is_pointed_out(write, tmp_path):
    for name in ("a/quant.sf", "a/quant.genes.sf", "b/quant.sf", "b/quant.genes.sf", "c/quant.sf"):
        write(name, salmon(1))
    with pytest.warns(UserWarning, match="were passed over"):
        assert list(read_counts(tmp_path).obs_names) == ["a", "b"]


@pytest.mark.parametrize("content", [b"", gzip.compress(b"x\t1\n" * 99)[:-9]], ids=["empty", "damaged"])
def test_no_sample_is_lost_unseen(write, tmp_path, content):
    write("wt.counts.txt", htseq(1)), write("ko.counts.txt", htseq(2)), write("het.counts.txt", content)
    with pytest.warns(UserWarning, match=r"het\.counts\.txt' end in '\.counts\.txt'"):
        assert read_counts(tmp_path).n_obs == 2


def test_files_with_different_features_are_refused(write, tmp_path):
    write("ko.txt", htseq(2)), write("wt.txt", [["x", 1], ["z", 1], ["zz", 1]])
    with pytest.raises(ValueError, match="list different features, 3 and 2"):
        read_counts(tmp_path)


def test_lanes_of_one_sample_are_not_matched_to_it_silently(write, tmp_path):
    write("wt_L1.txt", htseq(1)), write("wt_L2.txt", htseq(2))
    with pytest.raises(ValueError, match="lacks 2 of the 2 samples"):
        read_counts(tmp_path, pd.DataFrame({"sample": ["wt"], "group": ["a"]}))


def test_the_lists_beside_a_matrix_are_inputs(tmp_path):
    inputs = [tmp_path / name for name in ("a_matrix.mtx", "a_genes.tsv", "a_barcodes.tsv.gz")]
    for path in (*inputs, tmp_path / "results.tsv"):
        path.touch()
    assert input_files([inputs[0]]) == input_files([tmp_path]) == inputs


def test_an_earlier_table_of_results_is_no_input(write, tmp_path):
    inputs = [write("wt/quant.sf", salmon(1))]
    write("results.tsv", [["feature", "contrast", "lfc", "qvalue"], ["x", "a_vs_b", 1.5, 0.01]])
    assert input_files([tmp_path]) == inputs


def test_bootstraps_are_no_samples(write, tmp_path):
    header = ["target_id", "length", "eff_length", "est_counts", "tpm"]
    for sample, count in (("wt", 1), ("ko", 2)):
        for name, x in (("abundance", count), ("bs_abundance_0", 99), ("bs_abundance_1", 98)):
            write(f"{sample}/{name}.tsv", [header, ["x", 9, 7, x, 1.5], ["y", 9, 7, 5, 1.5]])
    assert read_counts(tmp_path).to_df().to_dict("index") == EXPECTED
    assert list(read_counts(tmp_path / "wt").obs_names) == ["wt"]
