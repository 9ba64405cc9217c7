import dataclasses

import numpy as np
import pytest
from scipy import stats

import ssrv
from ssrv.scale import CLR, TSS, Controls, Estimate, Hybrid, Measured, Prior
from ssrv.scale._resolve import describe, resolve
from tests.models import coverage, fitted, log_proportions, two_groups

# Nearly everything rises fourfold, so the highest peak is not the unchanged features.
TRUTH = np.where(np.arange(500) < 20, 0.0, 2.0)
COUNTS, TREATED, TOTALS = two_groups(TRUTH)
Z = stats.norm.ppf(0.975)


def difference(values):
    return values[TREATED].mean(axis=0) - values[~TREATED].mean(axis=0)


class Stating:
    def __init__(self, answer):
        self.answer = answer

    def estimate(self, evidence):
        return self.answer


def test_clr_and_tss_are_the_plain_normalisations():
    deep = COUNTS * 1e6
    logs = log_proportions(deep)
    np.testing.assert_allclose(fitted(deep, TREATED, TSS(0)).lfc, difference(logs), atol=1e-4)
    centred = logs - logs.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(fitted(deep, TREATED, CLR(0)).lfc, difference(centred), atol=1e-4)
    assert fitted(COUNTS, TREATED, CLR(0)).lfc.mean() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("model", [CLR(0.4), TSS(0.4), Prior(1, 0.4)], ids=repr)
@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_a_stated_sd_applies_once(model, method):
    posterior = fitted(COUNTS, TREATED, model, method=method, n_draws=3000)
    assert posterior.scale_upper - posterior.scale_lower == pytest.approx(2 * Z * 0.4, rel=0.06)
    assert np.median(posterior.lfc_sd) == pytest.approx(np.sqrt(0.4**2 + 0.3**2 / 5), rel=0.06)


@pytest.mark.parametrize("treated", [TREATED, ~TREATED])
def test_a_prior_is_about_group_over_reference(treated):
    posterior = fitted(COUNTS, treated, Prior(1.5, 0))
    np.testing.assert_allclose(posterior.lfc, posterior.lfc_relative + 1.5)
    assert (posterior.scale_lower, posterior.scale_upper) == (1.5, 1.5)


def test_measured_loads_see_what_sparsity_cannot():
    posterior = fitted(COUNTS, TREATED, Measured("load", sd=0.05), obs={"load": TOTALS})
    assert posterior.scale == pytest.approx(difference(np.log2(TOTALS)))
    assert posterior.scale_upper - posterior.scale == pytest.approx(Z * 0.05 * np.sqrt(2 / 10))
    assert 0.93 < coverage(posterior, TRUTH) < 0.98
    assert coverage(fitted(COUNTS, TREATED), TRUTH) < 0.05


def test_scatter_in_the_loads_widens_every_interval():
    scattered = TOTALS * 2 ** np.random.default_rng(0).normal(0, 1, 20)
    exact, rough = (
        fitted(COUNTS, TREATED, Measured("load", sd=0), obs={"load": x}) for x in (TOTALS, scattered)
    )
    assert (rough.lfc_sd > 1.5 * exact.lfc_sd).all()


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, None, "many"])
def test_bad_loads_name_their_column(bad):
    with pytest.raises(ValueError, match="'cells'"):
        fitted(COUNTS, TREATED, Measured("cells"), obs={"cells": np.array([bad, *TOTALS[1:]], dtype=object)})


def test_controls_by_column_or_name_tested_or_not():
    by_column = fitted(COUNTS, TREATED, Controls("spike"), var={"spike": TRUTH == 0})
    by_name = fitted(COUNTS, TREATED, Controls([f"g{j}" for j in range(20)]), tested=TRUTH != 0)
    assert by_column.scale == pytest.approx(by_name.scale, abs=1e-4)
    assert by_column.scale_lower < difference(np.log2(TOTALS)) < by_column.scale_upper
    assert coverage(by_column, TRUTH) > 0.93


def test_equally_abundant_controls_have_the_standard_error_of_a_mean():
    counts = COUNTS.copy()
    counts[:, :4] = np.where(TREATED[:, None], [9000, 10_000, 10_500, 11_000], [11_000, 10_000, 9500, 9000])
    posterior = fitted(counts, TREATED, Controls(["g0", "g1", "g2", "g3"]))
    reach = stats.sem(posterior.lfc_relative[:4]) * stats.t.ppf(0.975, 3)
    assert posterior.scale_upper - posterior.scale == pytest.approx(reach, rel=0.02)


@pytest.mark.parametrize("shallow", [slice(0, 1), slice(0, 4)], ids=["one library", "one group"])
@pytest.mark.parametrize("seed", range(3))
def test_nearly_empty_libraries_do_not_move_a_stated_scale(shallow, seed):
    counts, treated, totals = two_groups(np.zeros(5000), n=4, noise=0.15, seed=seed, reads_per_feature=300)
    reads = 300 if shallow.stop == 1 else 20_000
    counts[shallow] = np.random.default_rng(seed).binomial(counts[shallow].astype(int), reads / 1.5e6)
    for model in (Controls([f"g{j}" for j in range(1000)]), Measured("total")):
        posterior = fitted(counts, treated, model, obs={"total": totals})
        assert np.median(posterior.lfc) == pytest.approx(0, abs=0.12)
        assert np.mean(posterior.qvalue < 0.05) < 0.002


def test_one_control_is_unchanged_by_definition():
    assert fitted(COUNTS * 1e6, TREATED, Controls("g3")).lfc[3] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (np.arange(500) == 0, "no counts in 1 of 20"),
        (np.zeros(500, bool), "at least one"),
        (TRUTH, "boolean"),
    ],
)
def test_bad_controls_name_their_column(column, message):
    counts = COUNTS.copy()
    counts[4, 0] = 0
    with pytest.raises(ValueError, match=rf"'spike'.*{message}"):
        fitted(counts, TREATED, Controls("spike"), var={"spike": column})


def test_a_misspelt_control():
    with pytest.raises(KeyError, match="g1x"):
        fitted(COUNTS, TREATED, Controls(["g0", "g1x"]))


@pytest.mark.parametrize(
    "answer",
    [
        Estimate(mean=np.nan),
        Estimate(sd=-1),
        Estimate(df=0),
        Estimate(log_totals=[1, 2]),
        Estimate(log_totals=np.full(20, np.inf)),
        1.0,
    ],
)
def test_a_bad_answer_from_a_users_model(answer):
    with pytest.raises((ValueError, TypeError), match="scale model"):
        fitted(COUNTS, TREATED, Stating(answer))


@pytest.mark.parametrize(
    "build",
    [
        lambda: CLR(-1),
        lambda: TSS("a"),
        lambda: Prior(np.inf, 1),
        lambda: Measured(TOTALS),
        lambda: Controls([]),
        lambda: Controls([1]),
    ],
)
def test_bad_arguments(build):
    with pytest.raises((ValueError, TypeError), match=r"gamma|mean|obs_key|Controls"):
        build()


def test_names_and_objects_resolve():
    own = Stating(Estimate())
    assert (resolve("hybrid"), resolve("clr"), resolve(own)) == (Hybrid(), CLR(0.5), own)
    assert describe(resolve("auto")) == describe(Hybrid())
    assert (describe(Prior(1, 2)), describe(own)) == ("Prior(mean=1, sd=2)", "Stating")
    with pytest.raises(ValueError, match="bootstrap"):
        resolve("boot")
    with pytest.raises(TypeError, match=r"CLR\(\.\.\.\)"):
        resolve(CLR)
    with pytest.raises(TypeError, match="estimate"):
        resolve(3)


def test_a_split_whose_controls_have_no_counts_is_skipped():
    adata = ssrv.datasets.simulate(n_samples=12)
    adata.obs["site"] = ["gut", "skin"] * 6
    adata.X[:, 0] = [500, 0] * 6
    with pytest.warns(UserWarning, match="skin.*no counts"):
        ssrv.tl.sparse_ssrv(adata, "condition", split_by="site", scale_model=Controls(["feature_0"]))
    assert ssrv.get.scale(adata)["split"].tolist() == ["gut"]


def test_evidence_keeps_its_fields_and_their_meanings():
    class Median:
        def estimate(self, evidence):
            self.seen = evidence
            return Estimate(mean=-np.median(evidence.lfc_relative))

    posterior = fitted(COUNTS, TREATED, model := Median())
    released = {"counts", "tested", "features", "obs", "var", "weights", "log_proportions", "lfc_relative"}
    assert {field.name for field in dataclasses.fields(model.seen) if field.name[0] != "_"} == released
    np.testing.assert_allclose(model.seen.log_proportions, log_proportions(COUNTS), atol=1e-9)
    np.testing.assert_allclose(
        model.seen.weights @ model.seen.log_proportions, posterior.lfc_relative, atol=0.06
    )
    assert np.median(posterior.lfc) == pytest.approx(0, abs=1e-12)
