import shutil
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pooch
import pytest

import ssrv


@pytest.fixture
def server(shared_path, tmp_path, monkeypatch):
    """Serve a copy of the upstream files on loopback, to an empty cache."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            server.asked.append(self.path)

    folder = tmp_path / "served"
    folder.mkdir()
    for file in shared_path("data/originals").iterdir():
        shutil.copyfile(file, folder / file.name)
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        server.asked, server.folder, server.cache = [], folder, tmp_path / "cache"
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("SSRV_DATA_URL", server.url)
        monkeypatch.setenv("SSRV_DATA_DIR", str(server.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("name", "prepared", "columns"),
    [
        ("selex", "microbiome/mcmurrough2014", ["condition"]),
        ("pasilla", "bulk/pasilla", ["condition", "library_type"]),
    ],
)
def test_equals_the_study_as_prepared_elsewhere(server, study, name, prepared, columns):
    adata, expected = getattr(ssrv.datasets, name)(), study(prepared)
    assert adata.shape == expected.shape
    expected = expected[adata.obs_names, adata.var_names]
    np.testing.assert_array_equal(adata.X, expected.to_df())
    assert adata.obs.to_numpy().tolist() == expected.obs[columns].to_numpy().tolist()
    assert adata.obs["condition"].cat.categories[0] in ("NS", "untreated")


def test_the_covid_study_equals_that_prepared_elsewhere(server, study):
    adata, expected = ssrv.datasets.covid_t_nk(), study("single_cell/covid_t_nk")
    np.testing.assert_array_equal(adata.X, expected.X)
    assert list(adata.var_names) == list(expected.var_names)
    assert adata.obs.to_dict("split") == expected.obs.to_dict("split")
    assert adata.obs["condition"].cat.categories[0] == "HC"


def test_without_rdata_it_says_what_to_install_before_any_download(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match="pip install rdata"):
        ssrv.datasets.covid_t_nk()
    assert not server.asked


def test_reactome_has_each_pathway_by_a_name_of_its_own(server):
    table = ssrv.datasets.reactome()
    pathways = table.groupby("source")["target"].agg(set)
    assert len(pathways) == 2401
    assert not table.duplicated().any()
    assert pathways["Synthesis of dolichyl-phosphate mannose"] == {"DPM1", "DPM2", "DPM3"}
    assert pathways.index.str.fullmatch(r"Attachment and Entry \(R-HSA-\d+\)").sum() == 2


def test_downloads_again_only_when_the_cached_file_is_damaged(server):
    ssrv.datasets.selex()
    ssrv.datasets.selex()
    assert server.asked == ["/selex.txt.gz"]
    (server.cache / "selex.txt.gz").write_bytes(b"cut")
    assert ssrv.datasets.selex().shape == (14, 1600)
    assert len(server.asked) == 2


def test_a_changed_file_is_refused_and_not_cached(server):
    (server.folder / "selex.txt.gz").write_text("<html>Please sign in</html>")
    with pytest.raises(ValueError, match="fails its checksum"):
        ssrv.datasets.selex()
    assert not list(server.cache.iterdir())


def test_offline_it_says_where_to_put_the_file(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(ConnectionError, match="offline") as error:
        ssrv.datasets.selex()
    assert str(server.cache) in str(error.value)
    shutil.copy(server.folder / "selex.txt.gz", server.cache)
    assert ssrv.datasets.selex().shape == (14, 1600)


def test_without_a_mirror_it_asks_for_a_pinned_commit(monkeypatch):
    def refuse(url, *_, **__):
        raise OSError(url)

    monkeypatch.delenv("SSRV_DATA_URL", raising=False)
    monkeypatch.setattr(pooch, "retrieve", refuse)
    with pytest.raises(ConnectionError, match=r"https://.*/ggloor/ALDEx_bioc/[0-9a-f]{40}/data/selex.txt.gz"):
        ssrv.datasets.selex()
