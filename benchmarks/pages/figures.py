"""The figures, each as the bytes of a PNG file."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from benchmarks.cases import Case
from benchmarks.pages import markdown
from benchmarks.scoring import HEADINGS, LEVEL
from benchmarks.trials import Trials

#: Paul Tol's colours, which colour-blind readers can tell apart; markers help where they cannot.
_STYLES = {
    "strict": ("#000000", "o"),
    "lenient": ("#0077BB", "s"),
    "bootstrap": ("#0077BB", "s"),
    "published": ("#CC3311", "D"),
    "published bootstrap": ("#CC3311", "D"),
    "limma-voom": ("#117733", "v"),
    "edgeR": ("#EE7733", "^"),
    "DESeq2": ("#882255", "<"),
    "ANCOM-BC": ("#AA4499", "P"),
    "dirmult_ttest": ("#88CCEE", "X"),
    "Wilcoxon": ("#999999", "*"),
}
#: For axes of FDR, where most of what matters happens under 0.1.
_SQUARE_ROOT = (lambda fdr: np.sqrt(np.maximum(fdr, 0)), np.square)
_OURS = ("strict", "lenient", "bootstrap", "published", "published bootstrap")
_SCORES = ("fdr", "power", "f05", "cpu_seconds")


def sweeps(trials: Trials, panels: Mapping[str, Mapping[float, Case]]) -> bytes:
    """Draw a column for each swept setting, and a row for each score."""
    figure = Figure((11, 9.5), layout="constrained")
    grid = figure.subplots(len(_SCORES), len(panels), sharex="col", sharey="row")
    for row, score in zip(grid, _SCORES, strict=True):
        for ax, (setting, cases) in zip(row, panels.items(), strict=True):
            _draw_lines(ax, trials, cases, score, setting)
            if score == "fdr":
                ax.axhline(LEVEL, color="0.4", linestyle=":", linewidth=1)
        row[0].set_ylabel(HEADINGS[score])
    grid[0, 0].set_yscale("function", functions=_SQUARE_ROOT)
    grid[0, 0].set(ylim=(0, 1), yticks=[0, 0.01, 0.05, 0.2, 0.5, 1])
    grid[-1, 0].set_yscale("log")
    for ax in grid.flat:
        ax.label_outer()
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return _png(figure)


def convergence(trials: Trials, cases: Mapping[float, Case]) -> bytes:
    figure = Figure((8, 3.2), layout="constrained")
    for ax, score in zip(figure.subplots(1, 2), ["error", "scale_sd"], strict=True):
        _draw_lines(ax, trials, cases, score, "features (depth grows with them)")
        ax.set(ylabel=f"{HEADINGS[score]} (log2)", yscale="log")
    figure.axes[0].legend(frameon=False)
    return _png(figure)


def power_and_fdr(means: pd.DataFrame, methods: Sequence[str]) -> bytes:
    """Draw a row for each case of `Trials.means`, with the methods' power beside their FDR."""
    cases = list(means.index.unique(0))
    figure = Figure((8, 1.2 + (0.1 + 0.07 * len(methods)) * len(cases)), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    for ax, score in zip(axes, ["power", "fdr"], strict=True):
        for name, offset in zip(methods, np.linspace(-0.3, 0.3, len(methods)), strict=True):
            rows = means.xs(name, level=1).reindex(cases)
            style = _style(name, size=5) | {"label": markdown.method(name)}
            places = np.arange(len(cases)) + offset
            ax.errorbar(rows[score], places, xerr=rows[f"{score}_error"], ls="", clip_on=False, **style)
        for row in range(0, len(cases), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="0.94", linewidth=0, zorder=0)
        ax.spines[["top", "right", "left"]].set_visible(False)
        ax.tick_params(axis="y", length=0)
    axes[0].set_yticks(range(len(cases)), cases)
    axes[0].set(xlim=(0, 1.02), ylim=(len(cases) - 0.5, -0.5), xlabel="Power (higher is better)")
    axes[1].axvline(LEVEL, color="0.3", linestyle=":", linewidth=1.2)
    axes[1].set(xlim=(0, None), xlabel="FDR (dotted line: 0.05)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=5, frameon=False)
    return _png(figure)


def run_times(seconds: Mapping[str, pd.Series]) -> bytes:
    """Draw the seconds of each method, a panel for each task."""
    heights = [len(times) + 0.5 for times in seconds.values()]
    figure = Figure((8, 0.6 + 0.3 * len(heights) + 0.21 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(seconds), sharex=True, height_ratios=heights)
    for ax, (task, times) in zip(axes, seconds.items(), strict=True):
        times = times.sort_values(ascending=False)
        for row, (name, time) in enumerate(times.items()):
            ax.plot(time, row, "o", color="#0077BB" if name.startswith("ssrv") else "0.45")
            ax.annotate(
                markdown.seconds(time),
                (time, row),
                (7, 0),
                textcoords="offset points",
                va="center",
            )
        ax.set_yticks(range(len(times)), times.index)
        ax.set(xscale="log", xmargin=0.08, ylim=(-0.7, len(times) - 0.3))
        ax.set_title(task, loc="left", fontsize="medium", fontweight="bold")
        ax.grid(axis="y", color="0.92")
        ax.spines[["top", "right"]].set_visible(False)
    axes[-1].set_xlabel("Seconds (log scale)")
    axes[-1].xaxis.set_major_formatter("{x:g}")
    axes[-1].xaxis.set_minor_formatter("")
    return _png(figure)


def _png(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return file.getvalue()


def _draw_lines(ax: Axes, trials: Trials, cases: Mapping[float, Case], score: str, setting: str) -> None:
    for method in trials.plan:
        values, errors = zip(*(trials.mean(case, method, score) for case in cases.values()), strict=True)
        ax.errorbar(list(cases), values, errors, **_style(method.name, size=4))
    ax.set(xscale="log", xlabel=setting)
    ax.set_xticks(list(cases), [_short(value) for value in cases])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.spines[["top", "right"]].set_visible(False)


def _style(name: str, size: float) -> dict[str, object]:
    color, marker = _STYLES[name]
    return {
        "label": name,
        "color": color,
        "marker": marker,
        "markersize": size,
        "elinewidth": 0.8,
        "linewidth": 1.8 if name in _OURS else 0.9,
        "zorder": 2 + (name in _OURS) + (name == "strict"),
    }


def _short(value: float) -> str:
    if value >= 1e6:
        return f"{value / 1e6:g}M"
    return f"{value / 1e3:g}k" if value >= 1e3 else f"{value:g}"
