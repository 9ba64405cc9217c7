"""Rows that are no features get the same treatment in every container."""

import json

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=["text", "biom"])
def saved(request, write):
    def save(rows, samples=("wt", "ko")):
        if request.param == "text":
            return write("table.tsv", [["feature", *samples], *([name, *row] for name, row in rows.items())])
        axes = {"rows": [{"id": name} for name in rows], "columns": [{"id": name} for name in samples]}
        return write("table.biom", json.dumps({**axes, "matrix_type": "dense", "data": list(rows.values())}))

    return save


@pytest.mark.parametrize("tally", ["__no_feature", "UNCLASSIFIED", "N_unmapped", "unmapped"])
def test_tallies_are_left_out(saved, log, tally):
    adata = read_counts(saved({tally: [90, 80], "x": [1, 2], "y": [3, 4]}))
    assert adata.to_df().to_dict("list") == {"x": [1, 2], "y": [3, 4]}
    assert f"{tally!r} are no features" in log.text


def test_tallies_are_left_out_of_an_h5ad_file(tmp_path):
    var = pd.DataFrame(index=pd.Index(["x", "__no_feature", "__ambiguous"], dtype=object))
    with ad.settings.override(allow_write_nullable_strings=True):
        ad.AnnData(np.array([[1.0, 90, 8]]), var=var).write_h5ad(tmp_path / "counts.h5ad")
    assert read_counts(tmp_path / "counts.h5ad").to_df().to_dict("list") == {"x": [1]}


def test_functions_keep_their_totals(saved, samples):
    rows = {
        "UNMAPPED": [70, 60],
        "F1": [8.5, 6],
        "F1|g__Ana.s__Ana_prima": [5.5, 6],
        "F1|unclassified": [3, 0],
    }
    with pytest.warns(UserWarning, match=r"reads per kilobase|totals for the community") as caught:
        adata = read_counts(saved(rows, ["wt_Abundance-RPKs", "ko_Abundance-RPKs"]), samples)
    assert (len(caught), adata.to_df().to_dict()) == (2, {"F1": {"wt": 8.5, "ko": 6}})


@pytest.mark.parametrize(
    "rows",
    [
        {"UNMAPPED": [7e5, 4e5], "UNINTEGRATED": [2e5, 1e5], "P1": [99_999.5, 499_999.75], "P2": [0.5, 0.25]},
        {"UNMAPPED": [70, 40], "F1": [29.5, 60], "F1|g__Ana.s__Ana_prima": [29.5, 60], "F2": [0.5, 0]},
        {"__no_feature": [0.5, 0.25], "x": [0.5, 0.75]},
        {"k__B": [1e6, 1e6], "k__B|g__Ana": [8000.5, 70.25], "k__B|g__Bea": [500, 900]},
    ],
    ids=["per million", "percentages with parts", "proportions", "clades"],
)
def test_shares_are_refused_before_any_row_is_dropped(saved, rows):
    with pytest.raises(ValueError, match="is normalised"):
        read_counts(saved(rows))


def test_a_row_that_adds_up_the_others_is_left_out(saved):
    rows = {f"g{row}": [row**2, 90 - row] for row in range(8)}
    with pytest.warns(UserWarning, match=r"'library size' of .* is the total of all others"):
        adata = read_counts(saved({"library size": np.sum(list(rows.values()), axis=0).tolist(), **rows}))
    assert adata.to_df().to_dict("list") == rows


def test_features_in_the_place_of_samples_get_a_warning(saved):
    with pytest.warns(UserWarning, match=r"look like features.*features_in='columns'"):
        read_counts(saved({"gut": [1, 2], "skin": [3, 4]}, ["OTU_1", "OTU_2"]))
