"""What is known about the tables of one tool, and the pieces that most entries are made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from anndata import AnnData

from ssrv._readers.counts.count_table import read_columns, read_plain
from ssrv._readers.counts.roles import Roles, holds_words
from ssrv._readers.naming import UNNAMED
from ssrv._readers.options import Options
from ssrv._readers.tables.table import Table, Text
from ssrv._readers.tables.vocabulary import bare, names_identifiers
from ssrv._readers.taxonomy.ranks import choose_rank

Reader = Callable[[Text, Options], AnnData]


@dataclass(frozen=True)
class Tool:
    """The layout of one tool's tables."""

    name: str
    #: Tells from a file's first rows whether this tool wrote it.
    recognises: Callable[[Text], bool]
    #: Reads one file. A sample that the file does not name is called `UNNAMED`.
    read: Reader = read_plain
    #: Makes the choices that must be the same for all samples, once their files are joined.
    finish: Callable[[AnnData, Options], AnnData] = choose_rank
    #: Whether the tool writes a file for each sample. Only such files are looked for in a folder.
    per_sample: bool = False
    #: Where a folder has several kinds of its files, the first of these words that some names have wins.
    prefers: tuple[str, ...] = ()
    #: What the tool adds to a sample's name to name its file, as a regular expression. If it gives every file
    #: the same name, put that here, and samples are named after their folders.
    endings: str = ""
    #: Whether a file lists only the features that were found, so that the others count as zero.
    omits_zeros: bool = False
    #: What the tool adds to a sample's name in its header, as a regular expression.
    unit: str = ""
    #: How to get counts from the tool, for someone who has only its normalised values.
    remedy: str = "Name the table of counts that it was made from."


def has_columns(*names: str) -> Callable[[Text], bool]:
    """Recognise a table by some of the names in its header."""
    return lambda text: text.header_with(*names) is not None


def table_with(text: Text, *names: str) -> tuple[Table, dict[str, int]]:
    """Return the table whose header has these names, and the position of each column by its bare name."""
    table = text.table(text.header_with(*names))
    return table, {bare(name): column for column, name in enumerate(table.layout.header) if name}


def one_sample(
    names: str, counts: str, *, lengths: str | None = None, keeps: Sequence[str] | None = None
) -> Reader:
    """Read a file of one sample, given the columns with the features' names and with their counts.

    `lengths` is the column of effective lengths. `keeps` are the columns that go to `var`, by default all.
    """

    def read(text: Text, options: Options) -> AnnData:
        table, columns = table_with(text, names, counts)
        own, header = [columns[bare(names)], columns[bare(counts)]], table.layout.header
        kept = columns if keeps is None else map(bare, keeps)
        others = [columns[name] for name in kept if name in columns and columns[name] not in own]
        measures = [
            column
            for column in others
            if not names_identifiers(header[column])
            and not holds_words([row[column] for row in table.layout.rows])
        ]
        adata = read_columns(table, Roles(own[0], others, own[1:]), names=[UNNAMED], measures=measures)
        if lengths is not None:
            values = adata.var[header[columns[bare(lengths)]]]
            if values.dtype.kind not in "if":
                raise ValueError(
                    f"The column {lengths!r} of '{text.path.name}' is not all numbers. Copy the file again."
                )
            adata.layers["effective_length"] = values.to_numpy(float, copy=True)[None]
        return adata

    return read


def refused(reason: str) -> Reader:
    """Refuse a table that holds no counts. The `reason` follows the file's name, with a remedy."""

    def read(text: Text, options: Options) -> AnnData:
        raise ValueError(f"'{text.path.name}' {reason}")

    return read
