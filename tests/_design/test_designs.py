"""Covariates, formulas, matrices, penalties and correlations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import sparse

import ssrv
from ssrv.tl import _fitting
from tests.studies import assert_same, bulk, cells, deep, evidence, refuses, results


@pytest.fixture
def designs(monkeypatch):
    """Return the `Design` of each contrast of a call."""
    fit, seen = _fitting.fit, []
    monkeypatch.setattr(
        _fitting, "fit", lambda problem, *args: seen.append(problem.design) or fit(problem, *args)
    )

    def run(*args, **options):
        seen.clear()
        results(*args, **options)
        return list(seen)

    return run


def ols(formula, adata, one):
    return (
        smf.ols(f"y {formula}", adata.obs.assign(y=one.log_proportions[:, 0]).astype({"condition": str}))
        .fit()
        .params
    )


@pytest.mark.parametrize("method", ["calibrated", "published"])
@pytest.mark.parametrize(
    ("make", "covariates", "options"),
    [
        (bulk, [], {}),
        (bulk, ["batch", "age"], {}),
        (bulk, [], {"subject_key": "subject"}),
        (bulk, ["age"], {"ridge": 2}),
        (cells, [], {}),
        (cells, ["sex"], {}),
        (cells, [], {"sample_key": "donor", "split_by": "cell_type"}),
        (cells, ["sex"], {"sample_key": "sample", "subject_key": "donor"}),
    ],
)
def test_groupby_equals_its_formula(make, covariates, options, method):
    formula = "~ " + " + ".join([*covariates, "condition"])
    by_group = results(make(), "condition", covariates=covariates, method=method, **options)
    assert_same(
        by_group, results(make(), design=formula, contrast="condition[T.b]", method=method, **options)
    )


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        ("~ batch + age + condition", "condition[T.b]"),
        ("~ batch * condition", "batch[T.y]:condition[T.b]"),
        ("~ condition + np.log2(age)", "np.log2(age)"),
    ],
)
def test_coefficients_are_those_of_least_squares(formula, name):
    adata = deep(bulk())
    (one,) = evidence(adata, design=formula, contrast=name)
    assert one.lfc_relative[0] == pytest.approx(ols(formula, adata, one)[name], abs=1e-4)


def test_a_list_of_spline_coefficients():
    adata, names = deep(bulk()), [f"bs(age, df=3)[{i}]" for i in (1, 2, 3)]
    adata.obs["df"] = np.nan
    assert list(results(adata, design="~ bs(age, df=3)", contrast=names)["contrast"].unique()) == names
    last = evidence(adata, design="~ bs(age, df=3)", contrast=names)[-1]
    cubic = np.polynomial.Polynomial.fit(adata.obs["age"], last.log_proportions[:, 0], 3)
    assert last.lfc_relative[0] == pytest.approx(
        cubic(adata.obs["age"].max()) - cubic(adata.obs["age"].min()), abs=1e-4
    )


def test_weights_as_a_vector_or_by_name():
    adata = deep(bulk("abc"))
    by_vector = results(adata, design="~ condition", contrast=[0, -1, 1])
    assert by_vector["contrast"].iloc[0] == "condition[T.c] - condition[T.b]"
    assert by_vector["lfc"].iloc[0] == pytest.approx(-3, abs=0.4)
    by_name = results(adata, design="~ 0 + condition", contrast={"condition[c]": 1, "condition[b]": -1})
    assert_same(by_vector, by_name, 1e-4)
    assert results(adata, design="~ condition", contrast=np.eye(3)[1:])["contrast"].nunique() == 2


def test_a_matrix_or_a_labelled_table_as_the_design():
    adata = bulk()
    frame = pd.DataFrame({"one": 1, "treated": adata.obs["condition"] == "b"})
    expected = results(adata, "condition")
    assert_same(results(adata, design=frame.iloc[::-1], contrast="treated"), expected)
    assert_same(results(adata, design=frame.to_numpy(float), contrast=[0, 1]), expected)
    assert_same(results(adata, design=frame.reset_index(drop=True)), expected)


def test_a_table_of_samples_as_the_design():
    adata = cells()
    samples = adata.obs["sample"].cat.categories
    frame = pd.DataFrame({"one": 1, "treated": samples.str.endswith("b")}, index=samples)
    options = {"sample_key": "sample", "split_by": "cell_type"}
    assert_same(results(adata, design=frame, **options), results(adata, "condition", **options))


def test_odd_column_names():
    adata, name = bulk(), "1/0 + raise (years)"
    adata.obs[name] = adata.obs["scale"] = adata.obs["age"]
    expected = results(adata, "condition", covariates="age")
    assert_same(results(adata, "condition", covariates=[name]), expected)
    for term in (f"`{name}`", f"center(`{name}`)", f"Q('{name}')", "scale", "center(scale)"):
        assert_same(results(adata, design=f"~ {term} + condition", contrast="condition"), expected, 1e-6)


def test_small_integers_do_not_wrap_around():
    adata = bulk()
    adata.obs["dose"] = np.tile(np.uint8([50, 100, 200]), 4)
    assert_same(results(adata, design="~ I(dose**2)"), results(adata, design="~ I((1.0 * dose)**2)"))


def test_a_formula_does_not_see_the_callers_variables():
    dose = np.arange(12)  # noqa: F841
    with pytest.raises(KeyError, match="Unknown `obs` column 'dose'"):
        ssrv.tl.sparse_ssrv(bulk(), design="~ np.sqrt(dose)")


def test_levels_that_a_split_lacks_are_dropped_or_skip_it():
    adata = bulk("abc", n=8)
    adata = adata[(adata.obs["batch"] == "x") | (adata.obs["condition"] != "c")].copy()
    with pytest.warns(UserWarning, match=r"Skipped 'y: condition\[T.c\]'.*lack the levels of 'condition'"):
        ssrv.tl.sparse_ssrv(adata, design="~ condition", contrast=np.eye(3)[1:], split_by="batch")
    assert ssrv.get.scale(adata)["split"].tolist() == ["x", "x", "y"]
    options = {"groupby": "condition", "reference": "a", "split_by": "batch"}
    assert_same(results(adata, covariates="batch", **options), results(adata, **options))


def test_how_samples_and_subjects_pair(designs):
    def pairing(*args, **options):
        (design,) = designs(cells(), *args, **options)
        n_blocks, n_subjects = (
            0 if codes is None else codes.max() + 1 for codes in (design.blocks, design.subjects)
        )
        return design.matrix.shape, n_blocks, n_subjects

    assert pairing("condition", sample_key="donor") == ((8, 1), 4, 0)
    assert pairing("condition", sample_key="donor", subject_key="donor") == ((8, 2), 0, 4)
    assert pairing("condition", sample_key="sample", subject_key="donor") == ((8, 2), 0, 4)
    assert pairing("cell_type", sample_key="sample", subject_key="donor") == ((16, 1), 8, 4)
    interaction = {"design": "~ sex * condition", "sample_key": "donor"}
    assert pairing(contrast="sex:condition", **interaction) == ((8, 2), 4, 0)
    assert pairing(contrast="sex", **interaction) == ((8, 4), 0, 4)


@pytest.mark.parametrize(
    ("ridge", "penalties"), [(3, [0, 3, 3]), ({"batch": 2}, [0, 2, 0]), ({"batch[T.y]": 2}, [0, 2, 0])]
)
def test_ridge(ridge, penalties):
    adata = bulk()[1:].copy()
    (one,) = evidence(adata, "condition", covariates="batch", ridge=ridge)
    matrix = np.column_stack([np.ones(11), adata.obs["batch"] == "y", adata.obs["condition"] == "b"])
    np.testing.assert_allclose(
        one.weights, np.linalg.solve(matrix.T @ matrix + np.diag(penalties), matrix.T)[2]
    )


def test_ridge_allows_a_redundant_design():
    adata = bulk()
    adata.obs["twin"] = adata.obs["age"]
    one, twin = evidence(adata, design="~ age + twin", contrast=["age", "twin"], ridge=1.0)
    np.testing.assert_allclose(one.weights, twin.weights)


def decaying(n):
    return 0.6 ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


def test_a_correlation_in_any_form_gives_generalised_least_squares():
    adata, matrix = deep(bulk(n=8)), decaying(16)
    adata.obsp["time"] = sparse.csr_matrix(matrix)
    frame = pd.DataFrame(matrix, adata.obs_names, adata.obs_names).sample(frac=1, random_state=0)
    design = np.column_stack([np.ones(8), np.repeat([0, 1], 4)])
    for correlation in (matrix, "time", frame):
        one, _ = evidence(adata, "condition", split_by="batch", correlation=correlation)
        expected = sm.GLS(one.log_proportions[:, 0], design, sigma=matrix[::2, ::2]).fit().params[1]
        assert one.lfc_relative[0] == pytest.approx(expected, abs=1e-4)


def test_a_correlation_has_a_limit(monkeypatch):
    monkeypatch.setattr("ssrv._design.correlation._MOST_REPLICATES", 11)
    refuses(bulk(), ValueError, "at most 11 replicates.*subject_key", "condition", correlation=decaying(12))


def test_a_correlation_between_samples(designs):
    adata = cells()
    samples = adata.obs["sample"].cat.categories
    frame = pd.DataFrame(decaying(8), samples, samples)
    (design,) = designs(adata, "condition", sample_key="sample", correlation=frame)
    order = adata.obs["sample"].unique()
    np.testing.assert_array_equal(design.correlation, frame.loc[order, order])
    refuses(adata, ValueError, "several replicates", "cell_type", sample_key="sample", correlation=frame)
    for options in ({"sample_key": "sample"}, {}):
        refuses(adata, ValueError, "rows are summed", "condition", correlation=sparse.eye(1200), **options)


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        ({"covariates": "plate"}, ValueError, "'plate' is confounded with 'condition'"),
        ({"covariates": ["age", "library"]}, ValueError, "'library'.* is confounded with 'condition'"),
        ({"covariates": "infinite"}, ValueError, "'infinite' is missing or infinite"),
        ({"covariates": "almost"}, ValueError, "'almost'.*no residual degrees of freedom"),
        ({"contrast": "batch"}, ValueError, "`contrast` belongs to `design`"),
        ({"design": "~ batch"}, ValueError, "not both"),
        ({"ridge": -1}, ValueError, "ridge"),
        ({"ridge": {"batch": 1}}, KeyError, "Unknown coefficient 'batch'"),
        ({"correlation": "time"}, KeyError, "Unknown obsp key"),
        ({"correlation": np.eye(5)}, ValueError, "has 5 rows"),
        ({"correlation": np.ones(12)}, ValueError, "square"),
        ({"correlation": np.ones((12, 12))}, ValueError, "not positive definite"),
        ({"correlation": np.tril(decaying(12))}, ValueError, "symmetric"),
        ({"correlation": np.eye(12) * np.nan}, ValueError, "finite"),
        ({"correlation": np.eye(12), "subject_key": "subject"}, ValueError, "not both"),
    ],
)
def test_bad_models_of_groups(options, error, match):
    refuses(awkward(), error, match, "condition", **options)


@pytest.mark.parametrize(
    ("design", "options", "error", "match"),
    [
        (
            "~ plate + condition",
            {"contrast": "condition"},
            ValueError,
            "'plate' is confounded with 'condition'",
        ),
        ("~ conditon", {}, KeyError, "Did you mean 'condition'"),
        ("~ bs(aeg, df=3)", {}, KeyError, "Did you mean 'age'"),
        ("~ centre(age)", {}, KeyError, "Did you mean 'center'"),
        ("~ age +", {}, ValueError, "does not work"),
        ("~ np.log(batch)", {}, ValueError, "does not work"),
        ("~ np.log(age - age)", {}, ValueError, "missing or infinite"),
        ("y ~ age", {}, ValueError, "right-hand side"),
        ("~ 1", {}, ValueError, "Intercept"),
        ("~ age + batch", {}, ValueError, r"Say which coefficient.*batch\[T.y\]"),
        ("~ batch", {"contrast": "batch[T.yy]"}, KeyError, r"Did you mean 'batch\[T.y\]'"),
        ("~ subject", {"contrast": {"subject": 1}}, ValueError, "several coefficients"),
        ("~ constant", {}, ValueError, "'constant' is '1.0' in every row"),
        ("~ batch", {"contrast": [1]}, ValueError, "each of the 2 coefficients"),
        ("~ batch", {"contrast": []}, ValueError, "each of the 2 coefficients"),
        ("~ batch", {"contrast": [0, 0]}, ValueError, "not all zero"),
        ("~ batch", {"contrast": "Intercept"}, ValueError, "not a change"),
        ("~ C(library == 'r0')", {"method": "published"}, ValueError, "only one replicate"),
        ("~ C(subject, levels=['s0', 's1'])", {}, ValueError, "outside of the nominated levels"),
        ("~ 0 + age", {}, ValueError, "not a change"),
        ("~ batch", {"reference": "x"}, ValueError, "`reference` belongs to `groupby`"),
        ("~ batch", {"covariates": ["age"]}, ValueError, "`covariates` belongs to `groupby`"),
        (np.ones((5, 2)), {}, ValueError, "has 5 rows"),
        (np.ones(12), {}, TypeError, "formula"),
        (np.eye(12)[:, [0, 0]], {"contrast": "x0"}, ValueError, "'x1' is confounded with 'x0'"),
        (pd.DataFrame({"dose": 1.0}, index=["r0", "r1"]), {}, ValueError, "no row for 'r2'"),
        (pd.DataFrame({"dose": ["low"] * 12}), {}, ValueError, "'dose' of `design` is not numeric"),
    ],
)
def test_bad_designs(design, options, error, match):
    refuses(awkward(), error, match, design=design, **options)


def awkward():
    adata = bulk()
    adata.obs = adata.obs.assign(
        plate=np.repeat(["p", "q"], 6),
        library=adata.obs_names,
        months=12 * adata.obs["age"],
        constant=1.0,
        infinite=[np.inf, *range(11)],
        almost=["shared", *map(str, range(10)), "shared"],
    )
    return adata


@pytest.mark.parametrize(
    ("design", "typed", "name"),
    [
        ("~ bs(age,df=3)", "bs(age,df=3)[3]", "bs(age, df=3)[3]"),
        ("~ age + I(age**2)", "I(age**2)", "I(age ** 2)"),
        ('~ C(batch, Treatment("y"))', 'C(batch, Treatment("y"))[T.x]', "C(batch, Treatment('y'))[T.x]"),
        ("~ batch * condition", "condition[T.b]:batch[T.y]", "batch[T.y]:condition[T.b]"),
        ("~ age * condition", "condition:age", "age:condition[T.b]"),
    ],
)
def test_a_coefficient_is_found_as_it_was_typed(design, typed, name):
    assert set(results(bulk(), design=design, contrast=typed)["contrast"]) == {name}


def test_levels_that_differ_only_in_spaces_are_not_mixed_up():
    adata = bulk(levels=("a", "b c", "bc"))
    for name in ("condition[T.b c]", "condition[T.bc]"):
        assert set(results(adata, design="~ condition", contrast=name)["contrast"]) == {name}
    refuses(adata, KeyError, "Unknown coefficient", design="~ condition", contrast="condition[T. bc]")


def test_a_table_of_contrasts_is_not_read_as_its_column_names():
    weights = pd.DataFrame({"condition[T.b]": [-1], "condition[T.c]": [1]})
    adata = bulk(levels="abc")
    refuses(adata, TypeError, "to_dict", design="~ condition", contrast=weights)
    table = results(adata, design="~ condition", contrast=weights.to_dict("records"))
    assert set(table["contrast"]) == {"condition[T.c] - condition[T.b]"}


def test_a_spline_that_holds_the_intercept_adjusts_like_its_centred_form():
    plain, centred = (
        results(bulk(), design=f"~ {spline} + condition", contrast="condition")
        for spline in ("cr(age, df=4)", "cr(age, df=3, constraints='center')")
    )
    assert_same(plain, centred, 1e-5)  # The fit is in single precision.
    refuses(bulk(), ValueError, "constraints='center'", design="~ cr(age, df=4)", contrast="cr(age, df=4)[1]")


def test_a_random_intercept_in_a_formula_points_to_subject_key():
    refuses(bulk(), ValueError, "subject_key", design="~ condition + (1 | subject)")


def test_arguments_that_can_be_read_only_once_are_recorded():
    adata = bulk()
    ssrv.tl.sparse_ssrv(adata, "condition", groups=iter("b"), covariates=(name for name in ["age"]))
    params = adata.uns["ssrv"]["params"]
    assert (list(params["groups"]), list(params["covariates"])) == (["b"], ["age"])


def test_single_precision_levels_are_named_as_they_are_shown():
    adata = bulk()
    adata.obs["dose"] = np.repeat(np.float32([0.1, 0.3]), 6)
    assert set(results(adata, "dose", reference=0.3)["contrast"]) == {"0.1 vs 0.3"}
