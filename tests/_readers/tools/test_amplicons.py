import pandas as pd
import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHARED = [
    ["label", "Group", "numOtus", "O1", "O2", "O3", ""],
    [0.01, "01", 3, 1, 2, 3, ""],
    [0.01, "02", 3, 4, 5, 6, ""],
]
COARSER = [[0.03, "01", 2, 3, 3, ""], [0.03, "02", 2, 9, 6, ""]]


@pytest.mark.parametrize("third", ["numOtus", "numASVs"])
def test_a_shared_file(write, third):
    rows = [[*SHARED[0][:2], third, *SHARED[0][3:]], *SHARED[1:]]
    counts = read_counts(write("final.shared", rows)).to_df()
    assert counts.to_dict("index") == {"01": {"O1": 1, "O2": 2, "O3": 3}, "02": {"O1": 4, "O2": 5, "O3": 6}}


@pytest.mark.parametrize("heading", [[], [SHARED[0][:5]]], ids=["one header", "a header for each label"])
def test_a_shared_file_gives_one_label(write, heading):
    path = write("final.shared", [*SHARED, *heading, *COARSER])
    with pytest.warns(UserWarning, match="at the labels '0.01', '0.03'"):
        assert read_counts(path).X.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert read_counts(path, rank="0.03").X.tolist() == [[3, 3], [9, 6]]
    with pytest.raises(ValueError, match="no lineages"):
        read_counts(path, rank="genus")


def test_the_proportions_of_mothur_are_refused(write):
    with pytest.raises(ValueError, match="log ratios"):
        read_counts(write("final.clr", [SHARED[0], [0.01, "01", 3, -0.25, -0.25, 0.5]]))
    with pytest.raises(ValueError, match="proportions"):
        read_counts(write("final.relabund", [SHARED[0], [0.01, "01", 3, 0.25, 0.25, 0.5]]))


def test_the_taxonomy_summary_of_mothur(write):
    rows = [
        ["taxlevel", "rankID", "taxon", "daughterlevels", "total", "wt", "ko"],
        [0, "0", "Root", 1, 10, 3, 7],
        [1, "0.1", "Bacteria", 2, 10, 3, 7],
        [2, "0.1.1", "Ana", 0, 4, 1, 3],
        [2, "0.1.10", "Bea", 0, 6, 2, 4],
    ]
    with pytest.warns(UserWarning, match="rank 'phylum'"):
        assert read_counts(write("final.tax.summary", rows)).to_df().to_dict("list") == {
            "Ana": [1, 3],
            "Bea": [2, 4],
        }


@pytest.mark.parametrize(
    "taxa", ["d__B;g__Ana,d__B;__,Unassigned;__", "Unassigned,k__A,k__B", "D_0__B;D_1__A,B;C,Unassigned;__"]
)
@pytest.mark.parametrize("with_metadata", [False, True])
def test_the_metadata_in_a_bar_plot_is_no_taxon(write, samples, taxa, with_metadata):
    path = write(
        "level-2.csv", f"index,{taxa},year,group\nwt,1.0,2.0,3.0,2031.0,control\nko,4.0,5.0,6.0,,treated\n"
    )
    adata = read_counts(path, samples if with_metadata else None)
    assert (list(adata.var_names), adata.X.tolist()) == (taxa.split(","), [[1, 2, 3], [4, 5, 6]])
    assert adata.obs["group"].to_dict() == {"wt": "control", "ko": "treated"}
    pd.testing.assert_series_equal(adata.obs["year"], pd.Series([2031, None], adata.obs_names, name="year"))
