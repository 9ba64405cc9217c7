import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest

from ssrv._readers.sources import input_files
from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def matrix(write):
    """Write a matrix of two cells, by a name in which {} stands for the kind of file."""

    def write_matrix(name, count, ids=("E1", "E2")):
        write(name.format("features") + ".tsv", [[ids[0], "A"], [ids[1], "A"]])
        write(name.format("barcodes") + ".tsv", "AA-1\nCC-1\n")
        text = f"%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 {count}\n2 2 1\n"
        return write(name.format("matrix") + ".mtx", text)

    return write_matrix


def write_old_h5(path, counts):
    with h5py.File(path, "w") as file:
        for genome, count in counts.items():
            names = np.array([f"{genome}_x", f"{genome}_y"], dtype="S")
            group = file.create_group(genome)
            group.update(data=[count, 1], indices=[0, 1], indptr=[0, 1, 2], shape=[2, 2])
            group.update(barcodes=np.array([b"AA-1", b"CC-1"]), genes=names, gene_names=names)
    return path


@pytest.mark.parametrize(
    "name",
    [
        "@_{}",
        "@.{}",
        "GSM00#_@_{}",
        "{}_@",
        "@/{}",
        "@/outs/filtered_feature_bc_matrix/{}",
        "@/outs/filtered_gene_bc_matrices/hg19/{}",
        "run/outs/per_sample_outs/@/count/sample_filtered_feature_bc_matrix/{}",
        "@_Solo.out/Gene/filtered/{}",
    ],
)
def test_several_samples(matrix, tmp_path, samples, name):
    paths = [
        matrix(name.replace("@", sample).replace("#", str(count)), count)
        for sample, count in (("ko", 5), ("wt", 7))
    ]
    for source in (tmp_path, paths, [path for path in sorted(tmp_path.rglob("*")) if path.is_file()]):
        adata = read_counts(source, samples.rename(columns={"sample": "library"}))
        assert list(adata.obs_names) == ["ko_AA-1", "ko_CC-1", "wt_AA-1", "wt_CC-1"]
        assert adata.obs.to_dict("list") == {
            "sample": ["ko", "ko", "wt", "wt"],
            "group": ["treated"] * 2 + ["control"] * 2,
        }
        assert adata.X.toarray()[:, 0].tolist() == [5, 0, 7, 0]
        assert adata.var["gene_ids"].tolist() == ["E1", "E2"]


def test_samples_of_geo_are_known_by_their_accessions_too(matrix, tmp_path):
    matrix("GSM1_wt_{}", 5), matrix("GSM2_ko_{}", 7)
    assert read_counts(tmp_path).obs["sample"].unique().tolist() == ["GSM1_wt", "GSM2_ko"]
    adata = read_counts(tmp_path, pd.DataFrame({"id": ["GSM2", "GSM1"], "dose": [9, 0]}))
    assert adata.obs["dose"].tolist() == [0, 0, 9, 9]
    with pytest.warns(UserWarning, match="not unique"):
        adata.write_h5ad(tmp_path / "a.h5ad"), ad.read_h5ad(tmp_path / "a.h5ad")


def test_filtered_cells_are_read_once_and_not_the_raw_droplets(matrix, tmp_path):
    for sample in ("ko", "wt"):
        matrix(f"{sample}/outs/raw_feature_bc_matrix/{{}}", 900)
        matrix(f"{sample}/outs/filtered_feature_bc_matrix/{{}}", 5)
        write_old_h5(tmp_path / sample / "outs" / "filtered_feature_bc_matrix.h5", {"hg19": 5})
        write_old_h5(tmp_path / sample / "outs" / "raw_feature_bc_matrix.h5", {"hg19": 900})
    assert read_counts(tmp_path).X.sum() == 12
    assert tmp_path / "wt/outs/filtered_feature_bc_matrix.h5" in input_files([tmp_path])


def test_an_old_file_or_folder_with_two_genomes(matrix, tmp_path):
    matrix("filtered_gene_bc_matrices/hg19/{}", 5), matrix("filtered_gene_bc_matrices/mm10/{}", 7)
    for path in (
        tmp_path / "filtered_gene_bc_matrices",
        write_old_h5(tmp_path / "a.h5", {"hg19": 5, "mm10": 7}),
    ):
        with pytest.raises(ValueError, match=r"each of 'hg19', 'mm10'\. Choose one with `genome`"):
            read_counts(path)
        assert read_counts(path, genome="mm10").X[0, 0] == 7
        with pytest.raises(KeyError, match="Did you mean 'mm10'"):
            read_counts(path, genome="mm1")


def test_a_genome_of_a_newer_matrix(matrix, write):
    path = matrix("{}", 5, ids=("GRCh38_ENSG1", "mm10___ENSMUSG1"))
    assert read_counts(path).n_vars == 2
    assert read_counts(path, genome="mm10").var["gene_ids"].tolist() == ["mm10___ENSMUSG1"]
    with pytest.raises(ValueError, match="has no genomes"):
        read_counts(write("a.csv", "gene,a\nx,1\n"), genome="mm10")


def test_a_matrix_that_states_a_huge_size_is_refused_unread(matrix):
    path = matrix("{}", 5)
    path.write_text(path.read_text().replace("2 2 2", "2 2 2000000000000"))
    with pytest.raises(ValueError, match="the limit is"):
        read_counts(path)


def write_cells(path, cells, features=(b"x", b"y")):
    """Write Cell Ranger's HDF5 file, in which the cell `n` has `n` UMIs of the first feature."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        group = file.create_group("matrix")
        group.update(data=cells, indices=[0] * len(cells), indptr=np.arange(len(cells) + 1))
        group.update(shape=[len(features), len(cells)], barcodes=[b"AC%d-1" % cell for cell in cells])
        kinds, genomes = ([word] * len(features) for word in (b"Gene Expression", b"G"))
        group.create_group("features").update(id=features, name=features, feature_type=kinds, genome=genomes)
    return path


def test_an_hdf5_file_reads_as_with_scanpy(tmp_path):
    import scanpy as sc

    for path in (write_cells(tmp_path / "3.h5", [4, 5, 6]), write_old_h5(tmp_path / "2.h5", {"hg19": 7})):
        ours, theirs = read_counts(path), getattr(sc, "io", sc).read_10x_h5(path)
        assert ours.to_df().to_dict() == theirs.to_df().to_dict()
        assert ours.var.to_dict() == theirs.var.to_dict()


@pytest.mark.parametrize("cells", [{"ko": [1, 2, 3], "wt": [4, 5, 6]}, {"wt": [1, 2, 3, 4, 5, 6]}])
def test_neither_the_pool_nor_the_probes_of_a_multiplexed_run_are_samples(tmp_path, cells):
    write_cells(tmp_path / "outs/filtered_feature_bc_matrix.h5", [1, 2, 3, 4, 5, 6])
    for sample, own in cells.items():
        folder = tmp_path / "outs/per_sample_outs" / sample
        write_cells(folder / "sample_filtered_feature_bc_matrix.h5", own)
        write_cells(folder / "sample_raw_probe_bc_matrix.h5", own, [b"x|1", b"x|2", b"y|1"])
    assert read_counts(tmp_path).to_df()["x"].tolist() == [1, 2, 3, 4, 5, 6]


def test_a_matrix_under_two_names_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match=r"wt\.h5' has the same cells as .*ko\.h5"):
        read_counts([write_cells(tmp_path / name, [1, 2, 3]) for name in ("ko.h5", "wt.h5")])
