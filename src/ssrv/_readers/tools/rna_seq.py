"""The files of htseq-count and nf-core/rnaseq, which are plain tables but for what their look implies."""

import re

from anndata import AnnData

from ssrv._readers.counts.count_table import read_plain
from ssrv._readers.options import Options
from ssrv._readers.tables.numbers import is_number
from ssrv._readers.tables.table import Text
from ssrv._readers.tables.vocabulary import names_no_sample
from ssrv._utils.messages import info

_SCALED = re.compile(r"(?:gene|transcript)_counts_(length_scaled|scaled)\b")


def is_two_columns(text: Text) -> bool:
    """Recognise the names and counts of one sample, with any annotations that htseq-count put between."""
    rows = [row.cells for row in text.rows[:-1] or text.rows if not row.cells[0].startswith("#")]
    if not rows or rows[0][0] == "Status":  # The summary that featureCounts writes beside its counts.
        return False
    heading, body = rows[0][-1], rows[1:] or rows
    is_sample = len(rows[0]) <= 2 or is_number(heading) or names_no_sample(heading)
    if not is_sample or not all(len(cells) > 1 and is_number(cells[-1]) for cells in body):
        return False
    return not any(is_number(cell) for cells in body for cell in cells[1:-1]) or _ends_in_tallies(text)


def is_scaled(text: Text) -> bool:
    """Recognise the counts that nf-core/rnaseq makes from TPM. Only the names of their files tell."""
    return bool(_SCALED.search(text.path.name))


def read_scaled(text: Text, options: Options) -> AnnData:
    """Read such a table, and record how its counts were scaled, in the words of pytximport."""
    adata = read_plain(text, options)
    adata.uns["counts_from_abundance"] = f"{_SCALED.findall(text.path.name)[0]}_tpm"
    info(f"By its name, '{text.path.name}' holds counts that are corrected for length already.")
    return adata


def _ends_in_tallies(text: Text) -> bool:
    """Recognise htseq-count's last row, which has one count and no attributes."""
    with text.path.open("rb") as stream:
        stream.seek(max(0, text.path.stat().st_size - 100))
        return bool(re.search(rb"alignment_not_unique\t+\d+\s*\Z", stream.read()))
