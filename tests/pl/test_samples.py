import numpy as np
import pytest
from matplotlib import pyplot as plt

import ssrv
from tests.pl.looking import marks, words
from tests.studies import bulk, cells


def test_the_panels_show_the_values_and_name_the_flagged():
    adata = bulk()
    adata.X[2] //= 100
    adata.obs_names = [f"$r_${number}" for number in range(12)]
    looked = ssrv.get.samples(adata)
    pca, distances, depths = ssrv.pl.samples(adata, color="condition", show=False).figure.axes
    np.testing.assert_allclose(marks(pca, "replicates").get_offsets(), looked.obsm["X_pca"])
    assert "⚠ Shallow: $r_$2" in words(pca)
    order = [looked.obs_names.get_loc(text.get_text()) for text in distances.get_xticklabels()]
    np.testing.assert_allclose(
        marks(distances, "cells").get_array(), looked.obsp["distances"][order][:, order]
    )
    assert marks(depths, "depths").get_offsets()[:, 1].tolist() == adata.X.sum(axis=1).tolist()


def test_single_cells_get_their_table_and_cell_counts_their_shares():
    adata = cells()
    counted = ssrv.pp.count_cells(adata, "donor", "cell_type")
    table = ssrv.pl.samples(adata, sample_key="donor", split_by="cell_type", show=False).figure.axes[3]
    assert [text.get_text() for text in table.texts[:8]] == [str(count) for count in counted.X.flat]
    assert {"Share of the cells", "B", "T", "f", "m"} <= set(
        words(ssrv.pl.samples(counted, "sex")).split(" | ")
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [[0], [0, 1]])
def test_one_or_two_samples(rows):
    assert "nan" not in words(ssrv.pl.samples(bulk()[rows], "age", show=False))


def test_one_given_axes_gets_the_pca_and_refusals_leave_no_figure():
    looked = ssrv.get.samples(bulk())
    with pytest.raises(KeyError, match="Did you mean 'batch'"):
        ssrv.pl.samples(looked, "Batch")
    with pytest.raises(ValueError, match="formed already"):
        ssrv.pl.samples(looked, sample_key="subject")
    with pytest.raises(ValueError, match="pass it as `groupby`"):
        ssrv.pl.samples(cells(), "condition", sample_key="donor")
    assert not plt.get_fignums()
    assert ssrv.pl.samples(looked, ax=plt.subplots()[1]).get_title() == "PCA"
