import pandas as pd
import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(("name", "counts"), [("GC", (0, 7)), ("GC", (40, 700)), ("TX", (40, 50))])
def test_a_sample_named_like_an_annotation_is_a_sample(write, name, counts):
    path = write("counts.csv", f"gene,WT,{name}\nx,1,{counts[0]}\ny,2,{counts[1]}\n")
    with pytest.warns(UserWarning, match=f"'{name}' are named like annotations, but were taken for samples"):
        assert read_counts(path).to_df().loc[name].tolist() == list(counts)
    assert list(read_counts(path, annotations=[name]).obs_names) == ["WT"]


@pytest.mark.parametrize("name", ["GC", "Start", "End", "Total"])
def test_a_column_that_could_be_either_gets_a_warning(write, name):
    path = write("counts.csv", f"gene,WT,{name}\nx,1,40\ny,2,50\n")
    with pytest.warns(
        UserWarning, match=f"'{name}' hold numbers, but by their names were taken for annotations"
    ):
        assert list(read_counts(path).var) == [name]
    assert read_counts(path, pd.DataFrame({"sample": ["WT", name]})).n_obs == 2


def test_plain_annotations_are_only_logged(write, log):
    path = write("counts.csv", "gene,chr,start,end,gc,WT\nx,X,1,900,0.41,5\ny,Y,7,80,0.5,6\n")
    assert list(read_counts(path).obs_names) == ["WT"]
    assert "'start', 'end', 'gc' (annotations)" in log.text


def test_names_in_the_last_column_are_pointed_out(write):
    with pytest.warns(UserWarning, match="'WT', holds numbers, but was taken for names"):
        read_counts(write("counts.csv", "WT,KO,pathway\n5,1,P1\n6,2,P2\n"))
