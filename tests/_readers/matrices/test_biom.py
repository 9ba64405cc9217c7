import io
import json
import zipfile

import h5py
import pytest

from ssrv._readers.tables import limits
from ssrv.io import read_counts


def biom(indices=(0, 0, 1)):
    with h5py.File(image := io.BytesIO(), "w") as file:
        file.update({"observation/ids": ["x", "y"], "sample/ids": ["wt", "ko"]})
        file["sample/metadata/case@@SLASH@@control"] = ["no", "yes"]
        file.create_group("sample/matrix").update(data=[1.0, 2, 4], indices=indices, indptr=[0, 1, 3])
    return image.getvalue()


def artifact(kind):
    with zipfile.ZipFile(image := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("1-2/provenance/metadata.yaml", "type: SampleData[Sequences]\n")
        archive.writestr("1-2/metadata.yaml", f"uuid: 1-2\ntype: {kind}\nformat: BIOMV210DirFmt\n")
        archive.writestr("1-2/data/feature-table.biom", biom())
    return image.getvalue()


def test_a_slash_in_a_name_reads_as_in_json(write):
    assert read_counts(write("a.biom", biom())).obs["case_control"].tolist() == ["no", "yes"]


def test_indices_out_of_range_are_refused(write):
    with pytest.raises(ValueError, match="not a whole BIOM table"):
        read_counts(write("a.biom", biom(indices=(0, 0, 9))))


@pytest.mark.parametrize("kind", ["FeatureTable[Frequency]", "FeatureTable[Frequency] % Properties('x')"])
def test_an_artifact_of_qiime(write, samples, kind):
    adata = read_counts(write("table.qza", artifact(kind)), samples)
    assert adata.to_df().to_dict("index") == {"wt": {"x": 1, "y": 0}, "ko": {"x": 2, "y": 4}}


@pytest.mark.parametrize(
    "kind", ["FeatureTable[RelativeFrequency]", "FeatureData[Taxonomy]", "Visualization"]
)
def test_other_artifacts_are_refused_by_name(write, kind):
    with pytest.raises(ValueError, match="which holds no counts") as caught:
        read_counts(write("table.qza", artifact(kind)))
    assert kind in str(caught.value)


def test_an_artifact_that_is_cut_short_or_too_large(write, monkeypatch):
    whole = artifact("FeatureTable[Frequency]")
    with pytest.raises(ValueError, match="QIIME 2 file, but is damaged or cut short"):
        read_counts(write("table.qza", whole[:-50]))
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="more than the limit"):
        read_counts(write("table.qza", whole))


def version_1(lineages, **more):
    rows = [{"id": f"o{row}", "metadata": lineage} for row, lineage in enumerate(lineages)]
    return json.dumps(
        {"rows": rows, "columns": [{"id": "wt"}, {"id": "ko"}], "data": [[1, 2], [3, 4]], **more}
    )


def test_an_empty_rank_keeps_its_place(write):
    lineages = [
        {"taxonomy": ["B", "P", "C", "O", family, genus, "sola"]}
        for family, genus in (("F", "Ana"), ("", "Bea"))
    ]
    adata = read_counts(write("a.biom", version_1(lineages, matrix_type="dense")), rank="genus")
    assert adata.var["genus"].tolist() == ["Ana", "Bea"]


def test_quotation_marks_are_no_part_of_a_lineage(write):
    path = write("a.biom", version_1([{"taxonomy": ['"k__B', f'g__{genus}"']} for genus in ("Ana", "Bea")]))
    assert list(read_counts(path, rank="genus").var_names) == ["k__B;g__Ana", "k__B;g__Bea"]
    assert read_counts(path, rank="domain").to_df().to_dict("list") == {"k__B": [4, 6]}


@pytest.mark.parametrize(
    "more", [{"matrix_type": ["dense"]}, {"data": [[0, 0, 1], [0, 1, 2], [1, 0, 3], [1, 1, 4]]}]
)
def test_a_table_from_r_or_without_its_type(write, more):
    adata = read_counts(write("a.biom", version_1([["B", "Ana"], ["B", "Bea"]], **more)))
    assert adata.to_df().to_dict("list") == {"o0": [1, 2], "o1": [3, 4]}
    assert adata.var["taxonomy"].tolist() == ["B; Ana", "B; Bea"]
