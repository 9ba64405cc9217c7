import anndata as ad
import numpy as np
import pandas as pd
import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COUNTS = "gene,001,NA,s-3\ng1,1,2,3\ng2,4,5,6\n"
SAMPLES = "sample,group\ns-3,ko\n001,wt\nNA,ko\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(metadata, counts=COUNTS, **options):
        (tmp_path / "counts.csv").write_text(counts, encoding="utf-8")
        if isinstance(metadata, str):
            (tmp_path / "samples.csv").write_text(metadata, encoding="utf-8")
            metadata = tmp_path / "samples.csv"
        return read_counts(tmp_path / "counts.csv", metadata, **options)

    return write_and_read


FORMS = {
    "clean": SAMPLES,
    "title": "Samples\n" + SAMPLES,
    "names last": "group;sample\nko;s-3\nwt;001\nko;NA\n",
    "write.csv": '"","group"\n"s-3","ko"\n"001","wt"\n"NA","ko"\n',
    "write.table": '"group"\n"s-3" "ko"\n"001" "wt"\n"NA" "ko"\n',
    "row numbers": ",sample,group\n1,s-3,ko\n2,001,wt\n3,NA,ko\n",
    "qiime": "#SampleID\tgroup\n#q2:types\tcategorical\ns-3\tko\n001\twt\nNA\tko\n",
    "spaces and empty rows": "\ufeffsample , group,\r\n\r\ns-3 , ko,\r\n,,\r\n001,wt\xa0,\r\nNA,ko,",
    "frame": pd.DataFrame({"group": ["ko", "wt", "ko"]}, ["s-3", "001", "NA"]),
    "frame with a column of names": pd.DataFrame({"group": ["ko", "wt", "ko"], "id": ["s-3", "001", "NA"]}),
}


@pytest.mark.parametrize("metadata", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize(
    "counts", [COUNTS, "sample,g1,g2\n001,1,4\nNA,2,5\ns-3,3,6\n"], ids=["rows", "columns"]
)
def test_samples_are_matched_by_name_in_either_orientation(read, metadata, counts):
    adata = read(metadata, counts)
    assert adata.obs.to_dict() == {"group": {"001": "wt", "NA": "ko", "s-3": "ko"}}
    assert adata.X.tolist() == [[1, 4], [2, 5], [3, 6]]


def test_samples_in_rows_may_be_named_in_a_later_column(read):
    adata = read(SAMPLES, "site,name,g1\ngut,NA,1\ngut,s-3,2\nskin,001,3\n")
    assert adata.obs.to_dict("list") == {"site": ["gut", "gut", "skin"], "group": ["ko", "ko", "wt"]}


def test_numbered_samples_are_not_mistaken_for_numbered_features(read):
    counts = "id,1,2,3\n" + "".join(f"{gene},{gene},0,0\n" for gene in range(1, 9))
    assert read("id,group\n1,a\n2,a\n3,b\n", counts).shape == (3, 8)


def test_the_metadata_overrules_the_look_of_a_column(read):
    assert read("sample,group\nstart,a\nend,b\n", "gene,start,end\ng1,1,2\ng2,3,4\n").X.tolist() == [
        [1, 3],
        [2, 4],
    ]
    with pytest.raises(ValueError, match="'low', which is not a count"):
        read(SAMPLES, "gene,001,NA,s-3\ng1,1,2,low\ng2,4,5,low\n")


def test_columns_get_their_types(read, tmp_path):
    adata = read(
        "sample;dose;load;day;donor;treated;drug;mg/kg;visit\n"
        "001;0,5;1.200.000;1;01;TRUE;None;1;1.1\n"
        "NA;NA;3.000;2;02;false;;2;1.10\n"
        "s-3;2;12;3;10;True;x;3;1.2\n"
    )
    np.testing.assert_array_equal(adata.obs["dose"], [0.5, np.nan, 2])
    assert adata.obs["load"].tolist() == [1_200_000, 3000, 12]
    assert [adata.obs[name].dtype for name in ("day", "treated", "donor")] == ["int64", "bool", "category"]
    assert adata.obs["donor"].tolist() == ["01", "02", "10"]
    assert adata.obs["visit"].tolist() == ["1.1", "1.10", "1.2"]
    assert adata.obs["drug"].isna().tolist() == [False, True, False]
    assert adata.obs["mg_kg"].tolist() == [1, 2, 3]
    adata.write_h5ad(tmp_path / "saved.h5ad")


MISMATCHES = {
    "metadata have the suffix '_R1'": "id,g\n001_R1,a\nNA_R1,b\ns-3_R1,b\n",
    "metadata have the prefix 'run'": "id,g\nrun001,a\nrunNA,b\nruns-3,b\n",
    "letter case": SAMPLES.replace("s-3", "S-3"),
    "leading zeros": SAMPLES.replace("001", "1"),
    "punctuation": SAMPLES.replace("s-3", "s.3"),
    "that R puts": SAMPLES.replace("001", "X001"),
    "lacks 1 of the 3 samples: 'NA'. Add a row": SAMPLES.replace("NA,ko\n", ""),
    "starts with the sample 's-3'": SAMPLES.removeprefix("sample,group\n"),
    "several rows for '001'": SAMPLES + "001,ko\n",
    "several columns named 'g'": "id,g,g\n001,a,a\nNA,b,b\ns-3,b,b\n",
    "row '001' has 'x' in column 3": SAMPLES.replace("wt", "wt,x"),
}


@pytest.mark.parametrize(("cause", "metadata"), MISMATCHES.items(), ids=list(MISMATCHES))
def test_a_mismatch_is_explained(read, cause, metadata):
    with pytest.raises(ValueError, match=cause):
        read(metadata)


DOUBTS = {
    "'s4' have no counts": SAMPLES + "s4,wt\n",
    "'KO', 'ko' as separate levels": SAMPLES.replace("NA,ko", "NA,KO"),
    "as text because of '2 mg'": "id,dose\n001,1\nNA,2 mg\ns-3,3\n",
    "kept as text: '1,200'": "id\tload\n001\t1,200\nNA\t2\ns-3\t3\n",
}


@pytest.mark.parametrize(("doubt", "metadata"), DOUBTS.items(), ids=list(DOUBTS))
def test_a_likely_slip_gets_a_warning(read, doubt, metadata):
    with pytest.warns(UserWarning, match=doubt):
        assert read(metadata).n_obs == 3


def test_paths_of_alignments_match_plain_names(read):
    counts = "Geneid,/x/a1.bam,C:\\y\\a10.markdup.sorted.bam,b_Aligned.sortedByCoord.out.bam\ng,1,2,3\n"
    adata = read("id,group\nb,z\na10,y\na1,x\n", counts)
    assert adata.obs["group"].to_dict() == {"a1": "x", "a10": "y", "b": "z"}
    with pytest.raises(ValueError, match="Several samples match 'a'"):
        read("id,group\na,x\nb,y\n", "Geneid,one/a.bam,two/a.bam,b.bam\ng,1,2,3\n")


def test_counts_and_samples_may_share_a_workbook(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        pd.DataFrame({"id": [2, 1], "group": ["b", "a"]}).to_excel(book, sheet_name="samples", index=False)
        pd.DataFrame({1: [5, 6], 2: [7, 8]}, ["x", "y"]).to_excel(book, sheet_name="counts")
    adata = read_counts(path, path, sheet="counts", metadata_sheet="samples")
    assert adata.obs["group"].to_dict() == {"1": "a", "2": "b"}


NUMBERED = "gene,1,2,3\ng1,1,2,3\ng2,4,5,6\n"


@pytest.mark.parametrize("header", ['"",mouse', "No,mouse", "index,sample"])
def test_row_numbers_are_not_taken_for_numbered_samples(read, header):
    rows = "1,3,ko\n2,2,wt\n3,1,wt\n"
    with pytest.raises(ValueError, match="both match the samples' names, in different orders"):
        read(f"{header},group\n{rows}", NUMBERED)
    assert read(f"number,sample,group\n{rows}", NUMBERED).obs["group"].tolist() == ["wt", "wt", "ko"]
    assert read(f"{header},group\n1,1,ko\n2,2,wt\n3,3,wt\n", NUMBERED).obs["group"].iloc[0] == "ko"


def test_a_range_of_numbers_may_name_the_samples(read):
    frame = pd.DataFrame({"group": ["ko", "wt", "wt"]}, pd.RangeIndex(3, 0, -1))
    assert read(frame, NUMBERED).obs["group"].tolist() == ["wt", "wt", "ko"]


def test_the_types_and_comments_of_qiime(read):
    adata = read(
        "sample-id\tcage\tday\n#q2:types\tcategorical\tnumeric\n#From the first run\n"
        "001\t1\t1\nNA\t2\t2\ns-3\t\t3\n"
    )
    assert adata.obs["cage"].cat.categories.tolist() == ["1", "2"]
    assert adata.obs["cage"].isna().tolist() == [False, False, True]
    assert adata.obs["day"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "donors", ["donor,group,batch\np,wt,1\nq,ko,2\n", "donor,group,name\np,wt,P\nq,ko,Q\n"]
)
def test_no_other_column_distracts_from_a_table_of_donors(tmp_path, donors):
    obs = pd.DataFrame({"donor": list("qpqp")}, list("0123"), dtype=object)
    with ad.settings.override(allow_write_nullable_strings=True):
        ad.AnnData(np.ones((4, 2)), obs=obs).write_h5ad(tmp_path / "cells.h5ad")
    (tmp_path / "donors.csv").write_text(donors)
    adata = read_counts(tmp_path / "cells.h5ad", tmp_path / "donors.csv")
    assert adata.obs["group"].to_dict() == {"0": "ko", "1": "wt", "2": "ko", "3": "wt"}


def test_a_column_named_like_the_index_can_be_saved(read, tmp_path):
    adata = read(SAMPLES)
    adata.obs.index.name = "mouse"
    adata.write_h5ad(path := tmp_path / "study.h5ad")
    read_counts(path, pd.DataFrame({"mouse": [7, 7, 8]}, adata.obs_names)).write_h5ad(path)
    assert ad.read_h5ad(path).obs["mouse"].to_dict() == {"001": 7, "NA": 7, "s-3": 8}


@pytest.mark.parametrize("index_name", [None, "group"])
def test_renamed_samples_leave_a_whole_anndata(tmp_path, index_name):
    names = pd.Index(["/bam/wt.sorted.bam", "/bam/ko.sorted.bam"], name=index_name, dtype=object)
    adata = ad.AnnData(np.arange(6).reshape(2, 3), obs=pd.DataFrame(index=names))
    adata.obsm["qc"] = pd.DataFrame({"depth": [3, 12]}, names)
    adata.raw = adata
    with ad.settings.override(allow_write_nullable_strings=True):
        adata[:, :2].copy().write_h5ad(path := tmp_path / "a.h5ad")
        read_counts(path, pd.DataFrame({"id": ["ko", "wt"], "group": ["b", "a"]})).write_h5ad(path)
    saved = ad.read_h5ad(path)
    assert saved.obsm["qc"]["depth"].to_dict() == {"wt": 3, "ko": 12}
    assert saved.raw.to_adata().to_df().loc["ko"].tolist() == [3, 4, 5]


def test_names_with_a_slip_are_found_in_any_column(read):
    with pytest.raises(ValueError, match=r"column 'library' has 'w.1', 'k.1' instead.*punctuation"):
        read("sample,library\np,w.1\nq,k.1\n", "gene,w-1,k-1\nx,1,2\n")


@pytest.mark.parametrize(
    "counts", [COUNTS, "sample,g1,g2\n001,1,4\nNA,2,5\ns-3,3,6\n"], ids=["rows", "columns"]
)
def test_only_the_samples_of_the_metadata_on_request(read, log, counts):
    sheet = SAMPLES.replace("NA,ko\n", "")
    with pytest.raises(ValueError, match="samples='metadata'"):
        read(sheet, counts)
    adata = read(sheet, counts, samples="metadata")
    assert (adata.obs["group"].to_dict(), adata.X.tolist()) == ({"001": "wt", "s-3": "ko"}, [[1, 4], [3, 6]])
    assert "'NA' are not in the metadata" in log.text


def test_a_mistyped_sample_is_not_left_out(read):
    with pytest.raises(ValueError, match="letter case"):
        read(SAMPLES.replace("s-3", "S-3"), samples="metadata")
    with pytest.raises(ValueError, match="lacks 3 of the 3 samples"):
        read("sample,group\np,wt\n", samples="metadata")
    with pytest.raises(ValueError, match="Name that table too"):
        read(None, samples="metadata")


def test_only_the_cells_of_listed_donors(tmp_path):
    obs = pd.DataFrame({"donor": list("qpqr")}, list("abcd"), dtype=object)
    with ad.settings.override(allow_write_nullable_strings=True):
        ad.AnnData(np.ones((4, 2)), obs=obs).write_h5ad(path := tmp_path / "cells.h5ad")
    adata = read_counts(path, pd.DataFrame({"donor": ["p", "q"], "age": [3, 4]}), samples="metadata")
    assert adata.obs["age"].to_dict() == {"a": 4, "b": 3, "c": 4}
