"""The tables of mothur, and the CSV file of a QIIME 2 bar plot."""

import re

from anndata import AnnData

from ssrv._readers.counts.count_table import read_columns
from ssrv._readers.counts.roles import Roles, holds_words
from ssrv._readers.options import Options
from ssrv._readers.tables.numbers import is_number
from ssrv._readers.tables.table import Text
from ssrv._readers.tables.vocabulary import bare
from ssrv._readers.taxonomy.lineages import BY_POSITION, PREFIX
from ssrv._readers.tools.tool import table_with
from ssrv._utils.messages import info, listed, warn

_UNASSIGNED = re.compile(r"unassigned|unclassified|unknown|others?", re.IGNORECASE)


def is_shared(text: Text) -> bool:
    """Recognise mothur's shared file, whose third column is numOtus, numASVs or the like."""
    position = text.header_with("label", "Group")
    return position is not None and bool(
        re.fullmatch(r"label group num\w+", " ".join(map(bare, text.rows[position].cells[:3])))
    )


def read_shared(text: Text, options: Options) -> AnnData:
    """Read the samples at one label. A file may repeat them for each cutoff or level of clustering."""
    header, separator = text.rows[text.header_with("label", "Group") or 0], text.separator.encode()
    blocks: dict[str, list[bytes]] = {}
    heading = b""
    for line in text.data.split(b"\n")[header.first_line :]:
        label = line.strip().partition(separator)[0].strip(b'" ').decode()
        if bare(label) == "label":  # Newer versions repeat the header for each label.
            heading = line
        elif label:
            blocks.setdefault(label, [heading]).append(line)
    if not blocks:
        raise ValueError(f"'{text.path.name}' has no rows below its header. Export it again.")
    label = next(iter(blocks)) if options.rank is None else options.rank
    if label not in blocks:
        raise ValueError(
            f"A shared file has no lineages, so `rank` can only choose among its labels: "
            f"{listed(list(blocks))}. For a taxonomic rank, name the tax.summary file or make.biom's table."
        )
    if len(blocks) > 1 and options.rank is None:
        warn(
            f"'{text.path.name}' has each sample at the labels {listed(list(blocks))}. "
            "The first was read: `rank` chooses another."
        )
    table = text.with_data(b"\n".join(blocks[label])).table(0)
    # Where the header stands only once, it names the OTUs of the label that has the most.
    stated = table.layout.rows[0][2]
    n_otus = int(stated) if stated.isdecimal() and len(blocks) > 1 else len(table.layout.header)
    counts = [column for column, name in enumerate(table.layout.header) if column > 2 and name][:n_otus]
    return read_columns(table, Roles(1, [], counts), features_in="columns")


def keep_label(adata: AnnData, options: Options) -> AnnData:
    """Leave the OTUs as they are, since `rank` has chosen their label already."""
    return adata


def read_taxonomy_summary(text: Text, options: Options) -> AnnData:
    """Read mothur's tax.summary, which has a row for each taxon of each level."""
    table, columns = table_with(text, "taxlevel", "rankID", "daughterlevels")
    first = max(columns.get("total", 0), columns["daughterlevels"]) + 1
    counts = [column for column, name in enumerate(table.layout.header) if column >= first and name]
    if not counts or "taxon" not in columns:
        raise ValueError(f"'{text.path.name}' has no samples. Give mothur a count table or a group file.")
    adata = read_columns(table, Roles(columns["rankid"], [columns["taxon"]], counts))
    ranks = dict(enumerate(BY_POSITION, 1))
    adata.var = adata.var.set_axis(["name"], axis=1).assign(
        rank=[ranks.get(name.count("."), "") for name in adata.var_names]
    )
    return adata


def is_bar_plot(text: Text) -> bool:
    """Recognise samples in rows under a header of lineages, which the metadata's columns may follow."""
    return _header_of_taxa(text) is not None


def read_bar_plot(text: Text, options: Options) -> AnnData:
    """Read the taxa. QIIME 2 appends the metadata to them, and its columns of numbers are no counts."""
    table = text.table(_header_of_taxa(text))
    header, rows = table.layout.header, table.layout.rows
    taxa = [column for column, name in enumerate(header) if column and _is_taxon(name)]
    counts = [
        column
        for column, name in enumerate(header)
        if taxa[0] <= column <= taxa[-1] and name not in options.annotations
        if _is_taxon(name) or not holds_words([row[column] for row in rows])
    ]
    annotations = sorted({column for column, name in enumerate(header) if column and name} - set(counts))
    if annotations:
        info(f"The columns {listed([header[column] for column in annotations])} describe the samples.")
    return read_columns(table, Roles(0, annotations, counts), features_in="columns")


def _header_of_taxa(text: Text) -> int | None:
    for position, row in enumerate(text.rows[:5]):
        first, *others = row.cells[:100]
        if any(map(is_number, others)):
            break
        # QIIME 2 calls the first column "index". Without that, it takes whole lineages to tell.
        is_from_qiime = bare(first) == "index" and any(";" in name or PREFIX.match(name) for name in others)
        if is_from_qiime or (
            any(";" in name and PREFIX.match(name) for name in others) and _is_taxon(others[0])
        ):
            return position
    return None


def _is_taxon(name: str) -> bool:
    return ";" in name or bool(PREFIX.match(name) or _UNASSIGNED.fullmatch(name))
