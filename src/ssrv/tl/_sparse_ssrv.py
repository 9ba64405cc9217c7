"""The main function."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from ssrv import _store
from ssrv._counts.features import read_features
from ssrv._counts.lengths import choose_length_key, read_lengths
from ssrv._counts.matrix import CountOptions, find_counts
from ssrv._counts.variable import cautions_on_cut
from ssrv._design.joint import joint_study
from ssrv._design.reading import DesignOptions, read_study
from ssrv._design.study import Study
from ssrv._outcome import Fitted, Outcome, Skipped
from ssrv._replicates.builder import ReplicateBuilder, ReplicateOptions, choose_kind
from ssrv._replicates.features import read_mask
from ssrv._replicates.notes import Notes, log_and_warn
from ssrv._replicates.problems import ProblemMaker
from ssrv._replicates.seeds import Seeds
from ssrv._utils import checks
from ssrv._utils.elements import feature_names
from ssrv._utils.messages import info
from ssrv._utils.threads import one_blas_thread
from ssrv.scale import Controls, ScaleModel
from ssrv.scale._resolve import describe, resolve
from ssrv.tl._fitting import Fitter
from ssrv.tl._options import (
    check_choice,
    check_n_factors,
    check_pool,
    check_room_for_results,
    check_settings,
    rereadable,
)


def sparse_ssrv(
    adata: AnnData,
    groupby: str | None = None,
    *,
    groups: str | float | Iterable[str | float] | None = None,
    reference: str | float | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    assume_counts: bool = False,
    length_key: str | None = "auto",
    mask: str | ArrayLike | None = None,
    min_mean: float = 5,
    sample_key: str | None = None,
    split_by: str | None = None,
    pool: Literal["auto", False] | int = "auto",
    min_cells: int = 10,
    covariates: str | Sequence[str] = (),
    subject_key: str | None = None,
    n_factors: int | Literal["auto"] = 0,
    design: str | pd.DataFrame | ArrayLike | None = None,
    contrast: str | Sequence[object] | Mapping[str, object] | ArrayLike | None = None,
    joint: bool = False,
    ridge: float | Mapping[str, float] | None = None,
    correlation: str | pd.DataFrame | ArrayLike | None = None,
    scale_model: str | ScaleModel = "auto",
    method: Literal["calibrated", "published"] = "calibrated",
    prior: float = 0.5,
    n_draws: int = 1000,
    keep_draws: int = 200,
    fdr: float = 0.05,
    lfc_threshold: float = 0.0,
    key_added: str = "ssrv",
    store: Literal["full", "compact"] = "full",
    inplace: bool = True,
    rng: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame | None:
    """Estimate absolute log2 fold changes (LFCs) from counts, with the uncertainty of the scale.

    Counts tell each replicate's composition, but not its total. The default scale model assumes that the
    features which do not change form the highest peak of the relative LFCs. Counts alone cannot prove that:
    look at :func:`ssrv.pl.lfc_density`, and use a model of :mod:`ssrv.scale` where more is known.

    A call declares a feature up or down, and one fit gives two tiers of call. A lenient call differs from the
    typical feature by more than its own noise, which is what DESeq2 and edgeR ask. A strict call also stays
    significant whichever point of the peak is the true zero.

    Parameters
    ----------
    adata
        Raw counts of samples or cells by features: in memory, backed, read lazily or in a Dask array.
    groupby
        The column of `obs` whose levels are compared. Give either this or `design`.
    groups
        The levels to test. By default, or with `"all"`, all but the reference.
    reference
        The level to compare with, `"rest"` for all others merged, or `"pairwise"` for each of the `groups`
        against every earlier one, in the order of `groups` or else of the categories. By default, two levels
        give the second against the first, and more give each against the rest.
    layer
        The layer with the counts. By default `X` if it holds counts, else `layers["counts"]`.
    use_raw
        Take the counts from `.raw`. All its features are fitted, and inform the scale and the q-values.
        Results are stored for those in `var`.
    assume_counts
        Skip the test for normalised or logged values.
    length_key
        The layer or entry of `obsm` with effective lengths, as samples by features, to correct the counts
        for. `"auto"` takes `layers["effective_length"]` if it is there, and None takes none. For the AnnData
        of pytximport, pass `"length"`. Counts that are scaled by length already are never corrected.
    mask
        The features to test, as booleans or a column of `var`. The others stay part of the total.
    min_mean
        The least mean count of a tested feature over a contrast's replicates. Where the groups differ in
        size, a feature is also tested if its n highest counts average twice this, where n is the size of the
        smaller group. With pools, the mean of either group is enough.
    sample_key
        The column of `obs` by which rows are summed to one replicate per sample and group. Samples that are
        in both groups are paired.
    split_by
        A column of `obs`, such as the cell type. Each level gets its own analysis and its own scale.
    pool
        Without `sample_key`: `"auto"` pools rows at random into replicates if they look like single cells, a
        number makes that many pools per group, and `False` keeps every row as a replicate.
    min_cells
        A sample with fewer cells in a group is left out, and so is a sum whose `obs["n_cells"]` is lower.
        Pools aim for at least this many cells.
    covariates
        Columns of `obs` to adjust for. Numbers enter linearly, and anything else as categories.
    subject_key
        The column of `obs` that names repeatedly measured subjects, which get a random intercept.
    n_factors
        The number of hidden factors, such as unrecorded batches, to estimate and adjust for, or `"auto"` for
        as many as stand above the noise. Like the scale, they assume that most features do not change.
    design
        A formulaic formula over `obs`, such as `"~ batch + dose"`, or a matrix of rows by coefficients.
        A formula is evaluated as code.
    contrast
        What to estimate from `design`: a coefficient, an expression of coefficients or levels such as
        `"(b + c) / 2 - a"`, a weight for each coefficient, a mapping from coefficients to weights, or a list
        of these. A mapping such as `{"response": "b - a"}` gives contrasts your own names. The name of a
        term, such as a factor, an interaction or a spline, gives one contrast for each of its coefficients.
        Optional where there is one coefficient beside the intercept.
    joint
        Also test, for each feature and split, whether any of the run's contrasts is not zero. Read the result
        with :func:`ssrv.get.joint`.
    ridge
        A penalty on every coefficient but the intercept, or a mapping from coefficients or terms to theirs.
    correlation
        The known correlation between replicates, for generalised least squares: a matrix over the rows, a
        key of `obsp`, or a DataFrame labelled with the names of the rows or of the samples.
    scale_model
        What is assumed about the total. `"auto"` uses the peak or, with 3 to 49 tested features, assumes that
        most of them keep their amounts. Give a model of :mod:`ssrv.scale` if you know more, or one of the
        short names `"laplace"`, `"bootstrap"`, `"mixture"`, `"clr"` and `"tss"`.
    method
        `"calibrated"`, the default, holds its error rate also with few replicates. `"published"` is the
        paper's own algorithm, which needs many.
    prior
        The prior count or pseudocount, from 1e-6 to 1e6. The default method shares `2 * prior` among each
        group's replicates, and the published method adds `prior` to every count.
    n_draws
        The number of posterior draws to make, up to a million.
    keep_draws
        The number of draws to store per feature, capped at `n_draws`. With 0, :func:`ssrv.get.draws` makes
        them when they are asked for.
    fdr
        Features with a q-value below this are called. q-values are per contrast.
    lfc_threshold
        Test for an LFC beyond this size, and not merely beyond zero.
    key_added
        The key of the results. An earlier run under this key is replaced.
    store
        `"compact"` suits screens with hundreds of contrasts. It keeps one matrix of features by contrasts for
        each statistic, with no draws and nothing in `var`. The functions that read results work on both.
    inplace
        Store the results. Otherwise `adata` is left as it is, and they are returned.
    rng
        A seed or a Generator. The same seed gives the same results, whatever the threads or chunks.
    n_jobs
        The number of threads. By default, one per core.

    Returns
    -------
    pandas.DataFrame or None
        With `inplace=False`, the table of :func:`ssrv.get.results`. Otherwise None, and these are written,
        here for `key_added="ssrv"` and one contrast:

        `var["ssrv_call"]`, `var["ssrv_call_lenient"]`
            The strict and the lenient call: `up`, `down`, `ns` or `untested`.
        `var["ssrv_lfc"]`, `var["ssrv_qvalue"]`
            The LFC of group over reference, and its strict q-value.
        `varm["ssrv"]`
            The numbers of :func:`ssrv.get.results`, and `lfc_se`, the standard error of the lenient tier.
        `varm["ssrv_draws"]`
            Posterior draws, features by `keep_draws`.
        `uns["ssrv"]`
            The parameters, each contrast's scale and replicates, and the reasons for any that were skipped.

        With several contrasts, each has its own stem, `ssrv_<label>`, for `varm[stem]`,
        `varm[stem + "_draws"]`, `var[stem + "_call"]` and `var[stem + "_call_lenient"]`.

    See Also
    --------
    ssrv.get.results : The results as one table.
    ssrv.get.scale : Each contrast's scale and numbers of calls.
    ssrv.get.replicates : The replicates, and any that look wrong.

    References
    ----------
    Gu, Chiaromonte and Silverman (2025), "Sparse Bayesian Partially Identified Models for Sequence Count
    Data", arXiv:2512.12040.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> list(adata.var["ssrv_call"].cat.categories)
    ['up', 'down', 'ns', 'untested']
    """
    started = time.perf_counter()
    checks.check_adata(adata)
    checks.check_switches(inplace=inplace, joint=joint)
    if joint and not inplace:
        raise ValueError(
            "A joint test is stored and not returned. Leave out `inplace`, and call `ssrv.get.joint`."
        )
    design_options = DesignOptions(
        groupby=groupby,
        groups=rereadable(groups),
        reference=reference,
        covariates=rereadable(covariates),
        design=design,
        contrast=rereadable(contrast),
        ridge=ridge,
        correlation=correlation,
        sample_key=sample_key,
        split_by=split_by,
        subject_key=subject_key,
    )
    count_options = CountOptions(layer=layer, use_raw=use_raw, assume_counts=assume_counts)
    settings = check_settings(
        method=method,
        prior=prior,
        n_draws=n_draws,
        keep_draws=keep_draws,
        lfc_threshold=lfc_threshold,
        fdr=fdr,
        n_jobs=n_jobs,
    )
    replicate_options = ReplicateOptions(
        pool=check_pool(pool, sample_key),
        min_cells=checks.whole_number("min_cells", min_cells, least=0),
        min_mean=checks.number("min_mean", min_mean),
        n_factors=check_n_factors(n_factors),
        method=settings.method,
    )
    check_choice("store", store, ("full", "compact"))
    model, seeds = resolve(scale_model), Seeds(rng)
    count_options.check(adata)
    features = read_features(adata, use_raw=use_raw)
    testable = read_mask(features, mask)
    if inplace:
        _store.check_writable(adata, key_added)
    if store == "compact" or not inplace:
        settings = replace(settings, keep_draws=0)

    study = read_study(adata, design_options)
    one_design = joint_study(study) if joint else None
    check_room_for_results(adata.n_vars, len(features.names), study.n_contrasts, settings)
    if inplace and store == "full":
        _store.warn_of_many(study.n_contrasts)
    length_key = choose_length_key(adata, length_key)
    lengths = None if length_key is None else read_lengths(features, length_key)
    counts = find_counts(
        adata, count_options, units=study.units, n_jobs=settings.n_jobs, n_contrasts=study.n_contrasts
    )
    info(
        f"computing Sparse SSRV from {counts.location}"
        + (f", with the lengths in {length_key!r}" if lengths else "")
    )
    # The scale from controls does not depend on which other features there are.
    cautions = [] if isinstance(model, Controls) else cautions_on_cut(features, testable, counts.totals)
    kind, notes = choose_kind(study, counts, replicate_options.pool), Notes()

    def fitter(study: Study) -> Fitter:
        builder = ReplicateBuilder(adata, study, counts, kind, replicate_options, seeds)
        return Fitter(ProblemMaker(builder, features, testable, lengths), features, model, settings)

    with one_blas_thread():
        results = fitter(study).fit_all(notes)
        fitted = [one.with_cautions(cautions) for one in results if isinstance(one, Fitted)]
        joint_tests = [] if one_design is None else fitter(one_design).test_jointly(fitted)
    outcome = Outcome(
        fitted=fitted,
        skipped=[one for one in results if isinstance(one, Skipped)],
        joint=joint_tests,
        units=study.units,
        left_out=notes.left_out,
    )

    # Before anything is stored, since the user may have turned warnings into errors.
    notes.warn()
    log_and_warn(outcome)
    info(f"    finished ({time.perf_counter() - started:.1f} s)")
    if not inplace:
        return _store.results_table(feature_names(adata), outcome.fitted, fdr=fdr)
    params = vars(design_options) | vars(count_options) | vars(replicate_options) | vars(settings)
    params |= {"layer": counts.location.layer, "length_key": length_key, "mask": mask, "joint": joint}
    params |= {
        "scale_model": describe(model),
        "key_added": key_added,
        "rng": rng,
        "n_jobs": n_jobs,
        "store": store,
    }
    _store.write(adata, key_added, outcome, params)
    return None
