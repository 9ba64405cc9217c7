"""What the commands print."""

import os
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._utils.messages import listed
from ssrv.cli._wording import without_python
from ssrv.get._run import Run
from ssrv.get._samples import FLAG_MEANINGS, described
from ssrv.pl._drawing import findings

_MOST_CONTRASTS = 20
_MOST_LINES = 20
_TOP_FEATURES = 10
_MOST_NAMED = 5
_WIDTH = 100
_FORMATS = {
    **dict.fromkeys(["lfc", "lfc_lower", "lfc_upper"], "{:+.2f}"),
    **dict.fromkeys(["qvalue", "qvalue_lenient"], "{:.2g}"),
}
_TIERS = (
    "A lenient call differs from the typical feature by more than its own noise, as a call of DESeq2 or "
    "edgeR does. A strict call is a lenient one that also stands clear of the peak of unchanged features, "
    'so it holds wherever in that peak "no change" lies.'
)


def print_summary(run: Run, results: pd.DataFrame, names: pd.Series, fdr_over: str) -> None:
    """Print what a run found and what it left out. `names` has what to call each feature."""
    has_two_tiers = findings.has_two_tiers(run)
    _print(
        _contrasts(run, results, has_two_tiers),
        _over_run(results, has_two_tiers) if fdr_over == "run" else [],
        textwrap.wrap(_TIERS, _WIDTH) if has_two_tiers else [],
        _left_out(run),
        _flagged(run),
        _joint(run, names),
        _gene_sets(run),
        _comparison(run, names),
        _top_calls(run, results, has_two_tiers),
    )


def print_samples(samples: AnnData) -> None:
    """Print the depths of the result of `get.samples`, and the samples that look wrong."""
    table = described(samples)
    depths, flagged = table["depth"], table[table["flag"] != ""]
    _print(
        [
            f"{len(table):,} samples, with {samples.n_vars:,} features that are counted well enough to show",
            f"  counts per sample: {depths.min():,.0f} to {depths.max():,.0f}, median {depths.median():,.0f}",
        ],
        _section("Flagged samples:", [f"{name}: {flag}" for name, flag in flagged["flag"].items()]),
        [FLAG_MEANINGS[flag] for flag in flagged["flag"].unique()]
        or ["No sample is shallow, outlying or copied."],
    )


def _print(*paragraphs: Iterable[str]) -> None:
    text = "\n\n".join(filter(None, map("\n".join, paragraphs)))
    # A terminal that lacks a name's script must not fail a run that has succeeded.
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # The reader has left, as under `| head`. The files are written by now.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _section(heading: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        yield heading
    yield from (f"  {line}" for line in lines[:_MOST_LINES])
    if len(lines) > _MOST_LINES:
        yield f"  and {len(lines) - _MOST_LINES:,} more"


def _titles(run: Run) -> dict[str, str]:
    return dict(zip(run.labels, run.contrasts["title"], strict=True))


def _contrasts(run: Run, results: pd.DataFrame, has_two_tiers: bool) -> Iterator[str]:
    for _, about in findings.with_most_calls(run.contrasts, _MOST_CONTRASTS).iterrows():
        label, title = about["contrast"], about["title"]
        yield f"{title}: {about['n_up']:,} up and {about['n_down']:,} down, of {about['n_tested']:,} tested"
        if not title.endswith(about["meaning"]):  # The user gave it a name.
            yield f"  it stands for {about['meaning']}"
        if about["n_factors"]:
            yield f"  hidden factors adjusted for: {about['n_factors']}"
        if has_two_tiers:
            least = findings.smallest_strict_change(about, findings.is_slope(run, label))
            yield f"  those are the strict calls, which need a change of at least {least}"
            yield f"  lenient calls: {about['n_up_lenient']:,} up and {about['n_down_lenient']:,} down"
        yield (
            f"  log2 change of the total: {about['scale']:+.2f} ({about['scale_lower']:+.2f} to "
            f"{about['scale_upper']:+.2f}); {findings.verdict(about)}"
        )
    if len(run.labels) > _MOST_CONTRASTS:
        yield f"and {len(run.labels) - _MOST_CONTRASTS:,} more contrasts, with no more calls than these"
    if (n_absent := run.contrasts["n_tested"].sum() - (results["call"] != "untested").sum()) > 0:
        yield f"{n_absent:,} of these tests are of features that only .raw has, whose results are not kept."


def _over_run(results: pd.DataFrame, has_two_tiers: bool) -> Iterator[str]:
    strict, lenient = (results[tier].isin(["up", "down"]).sum() for tier in ("call", "call_lenient"))
    calls = f"{strict:,} strict and {lenient:,} lenient" if has_two_tiers else f"{strict:,}"
    yield f"With q-values over all contrasts together, as below and in --table, there are {calls} calls."


def _left_out(run: Run) -> Iterator[str]:
    lines = [f"the contrast {title}" for title in run.skipped["title"]]  # A warning has said why.
    for (split, reason), part in run.left_out.groupby(["split", "reason"], sort=False):
        where = f" in {split}" if split else ""
        lines.append(f"{listed(part['replicate'].tolist())}{where}: {without_python(str(reason))}")
    return _section("Left out:", lines)


def _flagged(run: Run) -> Iterator[str]:
    titles = _titles(run)
    lines = [
        f"{name}: {flag}" + (f", in {listed([titles[label] for label in labels])}" if len(titles) > 1 else "")
        for (name, flag), labels in findings.flagged(run, run.labels).items()
    ]
    return _section("Flagged replicates (none was dropped or relabelled):", lines)


def _joint(run: Run, names: pd.Series) -> Iterator[str]:
    if (tests := run.joint_tests) is None:
        return
    joint = run.joint() if (tests["key"] != "").any() else None
    for test in tests.head(_MOST_CONTRASTS).to_dict("records"):
        title = f"Joint test in {test['split']}" if test["split"] else "Joint test"
        if joint is None or not test["key"]:
            yield f"{title}: could not be made"  # A warning has said why.
            continue
        yield f"{title}: {test['n_calls']:,} of {test['n_tested']:,} features change in at least one contrast"
        own = joint[joint["split"] == test["split"]]
        yield from _most_certain(names, own["pvalue"], own["qvalue"] < run.params["fdr"])
    if len(tests) > _MOST_CONTRASTS:
        yield f"and {len(tests) - _MOST_CONTRASTS:,} more joint tests"


def _gene_sets(run: Run) -> Iterator[str]:
    if not run.has_table("gene_sets"):
        return
    table = run.table("gene_sets")
    for _, about in findings.with_most_calls(run.contrasts, _MOST_CONTRASTS).iterrows():
        own = table[table["contrast"] == about["contrast"]]
        up, down = ((own["call"] == call).sum() for call in ("up", "down"))
        yield f"Gene sets in {about['title']}: {up:,} up and {down:,} down, of {len(own):,} tested"
        yield from _most_certain(own["set"] + " (" + own["call"] + ")", own["pvalue"], own["call"] != "ns")


def _comparison(run: Run, names: pd.Series) -> Iterator[str]:
    if not run.has_table("compare"):
        return
    titles = _titles(run)
    families = [part.tolist() for _, part in run.table("compare").groupby("family")["contrast"]]
    for labels in families[:_MOST_CONTRASTS]:
        by_contrast = run.feature_table("compare", labels)["qvalue_any"].to_numpy().reshape(-1, len(names))
        qvalues = pd.Series(np.fmin.reduce(by_contrast))
        is_called = qvalues < run.params["fdr"]
        yield (
            f"Comparison of {listed([titles[label] for label in labels])}: {is_called.sum():,} of "
            f"{qvalues.count():,} features respond differently"
        )
        yield from _most_certain(names, qvalues, is_called)
    if len(families) > _MOST_CONTRASTS:
        yield f"and {len(families) - _MOST_CONTRASTS:,} more comparisons"


def _most_certain(names: pd.Series, pvalues: pd.Series, is_called: pd.Series) -> Iterator[str]:
    if (called := np.flatnonzero(is_called)).size:
        top = called[np.argsort(pvalues.to_numpy()[called], kind="stable")[:_MOST_NAMED]]
        yield f"  the most certain: {', '.join(map(str, names.iloc[top]))}"


def _top_calls(run: Run, results: pd.DataFrame, has_two_tiers: bool) -> Iterator[str]:
    called = results[results["call_lenient"].isin(["up", "down"])]
    top = called.iloc[np.lexsort((called["pvalue"], called["call"] == "ns"))[:_TOP_FEATURES]]
    if top.empty:
        return
    columns = ["feature", "symbol", *["contrast"] * (len(run.labels) > 1), *_FORMATS, "tier"]
    is_strict = top["call"] != "ns"
    table = top.assign(
        contrast=top["contrast"].map(_titles(run)),
        tier=np.where(is_strict, "strict", "lenient"),
        # Each call is shown with the interval of its own tier.
        **{end: top[end].where(is_strict, top[f"{end}_lenient"]) for end in ("lfc_lower", "lfc_upper")},
    ).filter(columns)
    if not has_two_tiers:
        table = table.drop(columns=["qvalue_lenient", "tier"])
    yield table.to_string(index=False, formatters={name: text.format for name, text in _FORMATS.items()})
