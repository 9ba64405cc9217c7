import gzip
import io
import tarfile

import h5py
import pytest

from ssrv.io import read_counts


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (("row_attrs", "col_attrs"), r"loom file.*read_loom\('.*counts'\)\.write_h5ad"),
        (("assays", "cell.names"), "h5Seurat file"),
        (("umi", "count", "barcodes"), "list of molecules"),
    ],
)
def test_other_hdf5_files_are_refused_by_name(tmp_path, members, cause):
    with h5py.File(path := tmp_path / "counts", "w") as file:
        for name in members:
            file.create_group(name)
    with pytest.raises(ValueError, match=cause):
        read_counts(path)


def test_other_files_are_refused_by_name(write):
    with tarfile.open(fileobj=(image := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("GSM1.txt"))
    for name, content, cause in (
        ("GSE1_RAW.tar", image.getvalue(), "tar archive. Unpack it, and name the folder"),
        ("a.rds", gzip.compress(b"X\n"), r"readRDS\('.*a.rds'\).*write\.csv"),
        ("a.RCC", "<Header>\n</Header>\n<Code_Summary>\nEndogenous,A,NM_1,5\n", "NanoString RCC or DCC file"),
        ("a.bam", gzip.compress(b"BAM\x01"), "aligned reads"),
        ("a.CEL.gz", gzip.compress(b"[CEL]\n"), "microarray intensities"),
        ("a.txt", ">otu1\nACGTACGTACGT\n", "FASTA"),
    ):
        with pytest.raises(ValueError, match=cause):
            read_counts(write(name, content))
