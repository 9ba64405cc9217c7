import bz2
import gzip
import lzma

import pytest

from ssrv._readers.tables import decoding, limits
from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("ignore:.*may be no samples")

TABLE = ("gene,a,b\n" + "".join(f"g{number},{number},1\n" for number in range(2000))).encode()


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_the_limit_on_unpacked_bytes(write, monkeypatch, compress):
    path = write("counts.csv.z", compress(TABLE))
    monkeypatch.setattr(decoding, "_CHUNK_BYTES", 1000)
    monkeypatch.setattr(decoding, "_UNMEASURED_BYTES", 2500)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", len(TABLE))
    assert read_counts(path).X[0].tolist() == list(range(2000))
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", len(TABLE) - 1)
    with pytest.raises(ValueError, match=r"more than the limit of .* GiB.*unpack it first"):
        read_counts(path)
    assert read_counts(write("counts.csv", TABLE)).shape == (2, 2000)


def test_reads_are_refused_from_their_first_lines(write):
    # The rest is damaged, so a reader that went on would say so instead.
    path = write("counts.tsv.gz", gzip.compress(b"@read\nACGT\n+\nIIII\n" * 2**16) + b"damaged")
    with pytest.raises(ValueError, match=r"FASTQ.*limit for a table is 4 GiB.*Count the reads"):
        read_counts(path)


@pytest.mark.parametrize(("n_rows", "limit"), [(2_100_000, "4,000,000,000"), (8000, "10,000,000")])
def test_a_small_file_that_would_make_a_huge_table(write, n_rows, limit):
    size = 2000
    header = ",".join(f"s{number}" for number in range(size))
    with pytest.raises(ValueError, match=f"limit .*{limit} cells"):
        read_counts(write("counts.csv", f"gene,{header}\nx{',1' * size}\n" + "y,1\n" * n_rows))
