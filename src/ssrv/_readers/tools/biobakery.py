"""The tables of MetaPhlAn and HUMAnN, and those that Kraken writes in MetaPhlAn's style (mpa)."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv._readers.checks.features import are_tallies
from ssrv._readers.counts.count_table import read_plain
from ssrv._readers.naming import UNNAMED
from ssrv._readers.options import Options
from ssrv._readers.tables.layout import Row
from ssrv._readers.tables.table import Text, peek
from ssrv._readers.taxonomy.lineages import PREFIX
from ssrv._readers.taxonomy.ranks import checked, sum_features
from ssrv._readers.tools.tool import Reader
from ssrv._utils.messages import warn

METAPHLAN_ENDINGS = r"(?<=[._-])(metaphlan\d?|bugs_list)|(?<![a-z])(profile|profiled_metagenome)"
_HUMANN_HEADER = re.compile(r"# ?(Gene Family|Pathway|Reaction)\b")
_STRATUM = re.compile(r"[^|]+\|g__[^|]*\.s__[^|]*")
_NOT_COUNTS = re.compile(r"(_Coverage|[-.](RELAB|CPM)|^#.* CPMs)$|pathcoverage")
HUMANN_REMEDY = (
    "Name the gene families or pathway abundances from before humann_renorm_table. For HUMAnN 4, run it with "
    "`--count-normalization Counts`."
)


def with_gaps(read: Reader) -> Reader:
    """Read a profile of MetaPhlAn, which writes a dash for a clade whose reads it cannot estimate."""
    return lambda text, options: read(
        replace(text.without_comments(), missing="warn" if text.missing == "error" else text.missing), options
    )


def is_mpa(text: Text) -> bool:
    """Recognise rows that are named by lineages with bars, such as `k__Bacteria|p__Bacillota`."""
    names = [row.cells[0] for row in text.rows if not row.cells[0].startswith("#")]
    taxa = [name for name in names if PREFIX.match(name)]
    # A sample that has almost no reads may list nothing below the domain.
    has_bars = any("|" in name for name in taxa) or (
        taxa == names and all(re.fullmatch("d__[^;]*", name) for name in taxa)
    )
    return 2 * len(taxa) >= len(names) > 0 and has_bars


def read_mpa(text: Text, options: Options) -> AnnData:
    """Read one sample, which has no header, or the merged table of several."""
    if len(text.rows) == 1:  # A lone row would be taken for a header.
        text = text.with_data(f"#taxon{text.separator}count\n".encode() + text.data)
    adata = read_plain(text, options)
    if adata.n_obs == 1 and re.fullmatch(r"Metaphlan\d?_Analysis|Sample ?#?1", adata.obs_names[0]):
        adata.obs_names = [UNNAMED]
    return adata


def is_humann(text: Text) -> bool:
    """Recognise HUMAnN's header or, where that was changed, its unit or rows such as `P|g__Aa.s__Aa_bb`."""
    names = [row.cells[0] for row in text.rows]
    return (
        _humann_header(text) is not None
        or text.rows[0].cells[-1].endswith("Abundance-RPKs")
        or not {"UNINTEGRATED", "UNGROUPED"}.isdisjoint(names)
        or any(_STRATUM.fullmatch(name) and not PREFIX.match(name) for name in names)
    )


def read_humann(text: Text, options: Options) -> AnnData:
    """Read one sample or a joined table."""
    header = _humann_header(text)
    if header is not None:
        _refuse_units([header.cells[0], _title_of_gene_families(text, header)], f"'{text.path.name}'")
        # It starts like a comment.
        text = text.with_data(text.data.split(b"\n", header.first_line)[-1].replace(b"#", b"", 1))
    _refuse_units([text.path.name], f"'{text.path.name}'")
    return read_plain(text, options)


def choose_strata(adata: AnnData, options: Options) -> AnnData:
    """Keep each function's total for the community or, with a `rank`, its parts by species or genus."""
    _refuse_units(adata.obs_names.tolist(), "The table")
    is_stratum = np.array(["|" in name for name in adata.var_names], dtype=bool)
    # The tallies have parts by species too.
    is_tally = are_tallies(pd.Index([re.split("[|:]", name)[0] for name in adata.var_names]))
    totals, strata = ~is_stratum & ~is_tally, is_stratum & ~is_tally
    if not (totals | strata).any():
        raise ValueError("HUMAnN assigned no reads to any gene family or pathway. Check its databases.")
    if ((adata.X.data if sparse.issparse(adata.X) else adata.X) % 1).any():
        warn(
            "HUMAnN's abundances are reads per kilobase, not counts, so the noise of rare functions "
            "is only approximate."
        )
    if options.rank is None:
        if totals.any() and strata.any():
            warn(
                f"HUMAnN's rows contain one another. The {totals.sum():,} totals for the community were "
                "kept, and not their parts by species. `rank='species'` keeps those instead."
            )
        return adata[:, totals if totals.any() else strata].copy()
    rank, adata = checked(options.rank), adata[:, strata].copy()
    if rank == "species" and strata.any():
        return adata
    if rank == "genus" and any("|g__" in name for name in adata.var_names):
        return sum_features(adata, [name.partition(".s__")[0] for name in adata.var_names])
    raise ValueError(
        f"HUMAnN's table is not stratified by {rank}. Leave out `rank` or, "
        "for a stratified table, set it to 'species'."
    )


def _refuse_units(names: list[str], source: str) -> None:
    if any(map(_NOT_COUNTS.search, names)):
        raise ValueError(
            f"{source} holds HUMAnN's coverages or normalised abundances, from which the depth is lost. "
            f"{HUMANN_REMEDY}"
        )


def _title_of_gene_families(text: Text, header: Row) -> str:
    """HUMAnN 4 writes copies per million by default, but says so only above the run's gene families."""
    if "HUMAnN v" not in header.cells[0] or "Gene Family" in header.cells[0]:
        return ""
    families = text.path.with_name(
        re.sub(r"_\d_(pathabundance|reactions)", "_2_genefamilies", text.path.name)
    )
    if families != text.path and families.is_file() and (title := _humann_header(peek(families))):
        return title.cells[0]
    warn(
        "HUMAnN 4 writes copies per million by default, and no gene families lie beside this table to tell. "
        "Check that it was run with `--count-normalization Counts`."
    )
    return ""


def _humann_header(text: Text) -> Row | None:
    return next((row for row in text.rows[:5] if row.filled > 1 and _HUMANN_HEADER.match(row.cells[0])), None)
