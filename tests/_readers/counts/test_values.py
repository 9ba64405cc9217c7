import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("cell", ["", "NA", "-"])
def test_empty_cells_are_zeros_on_request(write, log, cell):
    path = write("counts.csv", f"gene,wt,ko\nx,{cell},2\ny,3,{cell}\n")
    with pytest.raises(ValueError, match=r"row 'x' and column 'wt'.*missing='zero'"):
        read_counts(path)
    adata = read_counts(path, missing="zero")
    assert (adata.X.tolist(), adata.X.dtype.kind) == ([[0, 3], [2, 0]], "i")
    assert "(2 in all) were read as 0" in log.text


def test_a_word_is_never_a_zero(write):
    with pytest.raises(ValueError, match="'failed', which is not a count, in row 'y'"):
        read_counts(write("counts.csv", "gene,wt,ko\nx,,2\ny,3,failed\n"), missing="zero")
