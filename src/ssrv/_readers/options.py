"""What the user has said about the files."""

from collections.abc import Sequence
from dataclasses import dataclass

from ssrv._readers.metadata import Metadata
from ssrv._readers.tables.table import Missing


@dataclass(frozen=True)
class Options:
    """The arguments of `io.read_counts`, which describes them, with the metadata loaded."""

    metadata: Metadata | None
    features_in: str
    annotations: Sequence[str]
    sheet: str | None
    decimal: str | None
    encoding: str | None
    strand: str
    rank: str | None
    genome: str | None
    samples: str
    missing: Missing
