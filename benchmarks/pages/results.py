"""The text of RESULTS.md: every table and target of a run, with its method and machine."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path

import ssrv
from benchmarks.findings import Check, Picture, Section, Win
from benchmarks.pages import markdown
from benchmarks.peers import versions

_OPENING = """\
<!-- Written by `python -m benchmarks --write-docs`. Change the suites, not this file. -->

# Benchmark results

These are the full tables behind the manual's [benchmarks](../docs/benchmarks.md), which also says how to run
them. Each section is one suite, which `python -m benchmarks NAME` runs alone."""

_METHOD = """\
## Method

A call is q < 0.05. Features with a mean count under 5 are not scored, and peers are given only the others.
FDR is false calls over calls (zero without a call), power is true calls over changed features, and F0.5
weighs the two in favour of FDR. Each is a mean over replicates, and ± is its standard error. Slow methods get
only the first few replicates, and a target that compares power uses the replicates that both methods have.
Where a target covers several cases, all that miss it are shown, or else the closest.

| name | what runs |
| --- | --- |
| strict, lenient | the two tiers of one default fit of `ssrv.tl.sparse_ssrv` |
| published | the same function with `method="published"` |
| limma-voom, edgeR | TMM factors, then `voom` and `eBayes`, or the quasi-likelihood F test |
| edgepython | a port of edgeR's quasi-likelihood F test to Python, which is only timed |
| DESeq2, PyDESeq2 | `poscounts` size factors and the Wald test |
| ANCOM-BC, dirmult_ttest | scikit-bio's, with Benjamini-Hochberg; ANCOM-BC on the counts plus one |
| Wilcoxon | scanpy's, after `normalize_total` and `log1p`; in the 16S cohorts, SciPy's on proportions |
| LinDA | MicrobiomeStat's, in the 16S cohorts; `LINDA_RSCRIPT` may name the R that has it |
| logit, CLR | limma's robust moderated t test on those transforms of the proportions of cell types |
| illico | its `asymptotic_wilcoxon`, which is only timed |
| NumPy baseline | the published algorithm in plain NumPy |

Figures marked "quoted" are **not measured here**. They are the paper's, or earlier ones on the same
replicates for LinDA 0.2.0 and ALDEx3 1.3.0 (CLR, gamma 0.5), which Debian does not carry.

A peer wins on power where it holds its FDR and leads a tier by more than 0.01 and two standard errors, on
the same replicates. In the ordinary studies its lead counts whatever its FDR. Quoted figures have no standard
error, and count on their lead alone."""


def results_page(sections: list[Section]) -> str:
    unmet = markdown.unmet(sections)
    parts = [_OPENING, markdown.score([check for section in sections for check in section.all(Check)])]
    parts += [markdown.checks(unmet) if unmet else "", _METHOD, f"Measured on {machine()}.\n{_software()}"]
    for section in sections:
        parts += [f"## {section.title} (`{section.name}`)", section.introduction]
        parts += [f"![{one.name}](figures/{one.name}.png)\n\n{one.caption}" for one in section.all(Picture)]
        parts += [markdown.tables(section), _wins(section.all(Win))]
    return "\n\n".join(filter(None, parts)) + "\n"


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{os.cpu_count()} cores ({processor}) with {memory:.0f} GiB, under {platform.system()}"


def _software() -> str:
    stack = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba", "anndata"))
    peers = ", ".join(f"{name} {version or 'absent'}" for name, version in versions().items())
    return (
        f"ssrv {ssrv.__version__}, Python {platform.python_version()}, {stack}, with one BLAS thread.\n"
        f"Peers, by the version of their package: {peers}."
    )


def _wins(wins: list[Win]) -> str:
    rows = [
        {"case": win.case, "what": win.what, "peers": win.peers, "ssrv": win.ssrv}
        | {"wins over": "both tiers" if win.over_both_tiers else "the strict tier"}
        for win in wins
    ]
    return f"Where a peer wins.\n\n{markdown.table(rows)}" if rows else ""
