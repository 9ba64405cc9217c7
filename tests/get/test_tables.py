import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssrv
from ssrv._outcome import Contrast, Skipped
from ssrv.get._run import Run
from tests.outcomes import blank, fitted, store
from tests.pl.looking import of_tested


@pytest.fixture
def adata():
    contrasts = [fitted("b", "a", "T"), fitted("c", "a", "T", seed=1), fitted("b", "a", "NK", seed=2)]
    return store(blank(), *contrasts, skipped=[Skipped(Contrast("c", "a", "NK"), "It has one replicate.")])


def test_results_has_a_row_for_each_contrast_and_feature(adata):
    table = ssrv.get.results(adata)
    assert list(table) == [
        *["feature", "contrast", "group", "reference", "split", "lfc", "lfc_sd", "lfc_lower", "lfc_upper"],
        *["lfc_relative", "pvalue", "qvalue", "mean_count", "call", "pvalue_lenient", "qvalue_lenient"],
        *["call_lenient", "lfc_se", "lfc_lower_lenient", "lfc_upper_lenient"],
        *["prevalence_group", "prevalence_reference"],
    ]
    assert len(table) == 36
    assert table.iloc[26].tolist()[:5] == ["g2", "NK: b vs a", "b", "a", "NK"]
    assert table.loc[26, "lfc"] == fitted(seed=2).posterior.features.lfc[2]
    assert list(table["call"][24:28]) == ["up", "untested", "down", "ns"]


def test_calls_follow_the_fdr_of_the_run():
    one = fitted()
    adata = store(blank(), one, fdr=of_tested(one, "qvalue").min())
    assert set(ssrv.get.results(adata)["call"]) == {"ns", "untested"}


def test_scale_describes_each_tested_contrast(adata):
    table = ssrv.get.scale(adata)
    assert list(table["contrast"]) == ["T: b vs a", "T: c vs a", "NK: b vs a"]
    expected = {"scale": 0.5, "scale_lower": 0.25, "scale_upper": 0.75, "verdict": "clear", "n_tested": 11}
    expected |= {"peak_share": 0.75, "n_up": 2, "n_down": 2, "replicates": "rows", "n_group": 2}
    assert table.loc[1, list(expected)].to_dict() == expected


def test_draws_are_named_by_feature(adata):
    draws = ssrv.get.draws(adata, "T: c vs a")
    assert list(draws.index) == list(adata.var_names)
    np.testing.assert_array_equal(draws.to_numpy(), fitted(seed=1).posterior.draws, strict=True)


@pytest.mark.parametrize(
    "options", [{}, {"reference": "treated"}, {"scale_model": "mixture"}, {"scale_model": "tss"}]
)
def test_draws_that_were_not_kept_are_those_that_would_have_been(options):
    adata = ssrv.datasets.simulate(n_samples=10, depth=20_000)
    ssrv.tl.sparse_ssrv(adata, "condition", **options)
    ssrv.tl.sparse_ssrv(adata, "condition", keep_draws=0, key_added="lean", **options)
    assert "lean_draws" not in adata.varm
    np.testing.assert_array_equal(ssrv.get.draws(adata, key="lean"), ssrv.get.draws(adata))


def test_results_of_chosen_contrasts_with_symbols_and_shrinkage(adata):
    adata.var["symbol"] = adata.var_names.str.upper()
    table = ssrv.get.results(adata, contrast="NK", gene_symbols="symbol", shrink=True)
    assert table.iloc[2, :3].tolist() == ["g2", "G2", "NK: b vs a"]
    assert len(table) == 12
    tested = table.dropna(subset="lfc")
    assert len(tested) == 11
    assert (tested["lfc_shrunk"] / tested["lfc"]).between(0, 1).all()
    assert (tested["lfc_shrunk"] / tested["lfc"])[tested["call"] == "ns"].max() < 0.3
    assert (tested["lfc_shrunk"] / tested["lfc"])[tested["call"] != "ns"].min() > 0.9
    with pytest.raises(KeyError, match="Did you mean 'symbol'"):
        ssrv.get.results(adata, gene_symbols="symbols")


@pytest.mark.parametrize("positions", [[9, 0, 2], [3], []])
def test_results_follow_a_subset_of_features(adata, positions):
    subset = adata[:, np.array(positions, dtype=int)]
    rows = [12 * contrast + position for contrast in range(3) for position in positions]
    expected = ssrv.get.results(adata).iloc[rows].reset_index(drop=True)
    for held in (subset, subset.copy()):
        pd.testing.assert_frame_equal(ssrv.get.results(held), expected, check_dtype=bool(positions))
        np.testing.assert_array_equal(ssrv.get.draws(held, "NK"), ssrv.get.draws(adata, "NK").iloc[positions])
    assert subset.is_view


def test_results_follow_renamed_features(adata):
    adata.var_names = adata.var_names.str.upper()
    assert ssrv.get.results(adata)["feature"][0] == "G0"


@pytest.mark.parametrize("read", [ssrv.get.results, ssrv.get.scale, lambda held: ssrv.get.draws(held, "NK")])
def test_editing_a_table_changes_nothing_stored(adata, read):
    before = read(adata).copy()
    table = read(adata)
    table.loc[:, table.select_dtypes("number").columns] = 0
    pd.testing.assert_frame_equal(read(adata), before)


def test_contrasts_are_chosen_by_label_group_or_split(adata):
    run = Run(adata, "ssrv")
    assert run.choose(None) == run.labels
    assert run.choose("b") == ["T: b vs a", "NK: b vs a"]
    assert run.choose(["NK", "T: c vs a", "c"]) == ["NK: b vs a", "T: c vs a"]
    assert Run(store(blank(), fitted("1"), fitted("2")), "ssrv").choose_one(2) == "2 vs a"


@pytest.mark.parametrize(
    ("contrast", "error", "message"),
    [
        (None, ValueError, "3 contrasts match.*contrast='T: b vs a'"),
        ("T: c vs b", KeyError, "Did you mean 'T: c vs a'"),
        ("", KeyError, "Unknown contrast"),
        ("NK: c vs a", KeyError, "skipped: It has one replicate"),
        ([], ValueError, "empty"),
    ],
)
def test_a_bad_choice_of_contrast_is_explained(adata, contrast, error, message):
    with pytest.raises(error, match=message):
        ssrv.get.draws(adata, contrast)


def test_a_missing_run_is_explained(adata):
    with pytest.raises(KeyError, match=r"Run `ssrv\.tl\.sparse_ssrv` first"):
        ssrv.get.results(blank())
    with pytest.raises(KeyError, match="Choose from 'ssrv'"):
        ssrv.get.scale(adata, "other")
    with pytest.raises(TypeError, match="AnnData"):
        ssrv.get.results(ssrv.get.results(adata))


def test_fdr_over_the_run_is_benjamini_hochberg_on_all_its_tests(adata):
    table = ssrv.get.results(adata, fdr_over="run")
    tested = table.dropna(subset="lfc")
    for tier in ("", "_lenient"):
        expected = stats.false_discovery_control(tested[f"pvalue{tier}"])
        np.testing.assert_allclose(tested[f"qvalue{tier}"], expected)
        np.testing.assert_array_equal(tested[f"call{tier}"] != "ns", expected < 0.05)
    chosen = ssrv.get.results(adata, contrast="NK", fdr_over="run")
    np.testing.assert_array_equal(chosen["qvalue"], table["qvalue"][24:])
    with pytest.raises(ValueError, match="fdr_over"):
        ssrv.get.results(adata, fdr_over="all")


def test_dropping_features_never_lowers_a_q_value_over_the_run(adata):
    whole = ssrv.get.results(adata, fdr_over="run").query("feature in ['g0', 'g2']")
    part = ssrv.get.results(adata[:, ["g0", "g2"]], fdr_over="run")
    assert (part["qvalue"].to_numpy() >= whole["qvalue"].to_numpy() * (1 - 1e-12)).all()
