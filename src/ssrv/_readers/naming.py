"""The name of a sample that has a file to itself."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ssrv._readers.matching import best_key
from ssrv._readers.metadata import Metadata
from ssrv._utils.messages import info, listed

#: What a reader calls the one sample of a file that does not name it.
UNNAMED = ""
_ENDINGS = "gz|bz2|xz|txt|tsv|csv|tab|sf|h5|counts?|htseq|genes|results"
#: The files and folders that tools name alike for every sample.
_STANDARD_FILES = ("", "quant", "abundance")
_STANDARD_FOLDERS = re.compile(
    r"outs|count|filtered|raw|Gene(Full\w*)?|SJ|Velocyto|Solo\.out|(sample_)?((filtered|raw)_)?\w+_bc_matri\w+"
)
#: Cell Ranger 1 and 2 wrote a folder for each genome inside these.
_ABOVE_GENOMES = re.compile(r"\w+_gene_bc_matrices(_mex)?")


def without_endings(name: str, endings: str = "") -> str:
    """Strip the usual endings from a file's name, and a tool's own `endings`, a regular expression."""
    own = rf"|[._-]?(?:{endings})" if endings else ""
    return re.sub(rf"(?:[._](?:{_ENDINGS}){own})+$", "", name, flags=re.IGNORECASE)


def without_unit(names: list[str], unit: str, metadata: Metadata | None) -> list[str]:
    """Strip a tool's `unit`, a regular expression, from the samples' names, unless the metadata has it."""
    short = [re.sub(unit, "", name) for name in names]
    is_better = metadata is None or best_key(short, metadata)[1] >= best_key(names, metadata)[1]
    return short if is_better and len(set(short)) == len(short) else names


def names_folder(path: Path) -> bool:
    """Tell whether a tool gives this name to every sample's file, so that its folder is the sample's own."""
    return without_endings(path.name) in _STANDARD_FILES


def is_genome_folder(folder: Path) -> bool:
    """Tell whether an old Cell Ranger named this folder after a genome."""
    return bool(_ABOVE_GENOMES.fullmatch(folder.parent.name))


def sample_folder(path: Path) -> Path:
    """Return the nearest folder above a file that a user has named, and not a tool."""
    folder = Path(os.path.normpath(path.absolute())).parent
    while _STANDARD_FOLDERS.fullmatch(folder.name) or is_genome_folder(folder):
        folder = folder.parent
    return folder


def sample_of(path: Path, endings: str = "") -> str:
    """Name a sample after its file, or after its folder where every sample's file has the same name."""
    name = without_endings(re.sub(r"^matrix[._-](?=.+\.mtx)", "", path.name), endings)
    return sample_folder(path).name.removesuffix("Solo.out").rstrip("._") if name in _STANDARD_FILES else name


def name_samples(paths: Sequence[Path], names: list[str], metadata: Metadata | None) -> list[str]:
    """Choose the part of each path that names its sample.

    The usual `names` stay, unless they are all alike or the metadata knows the samples by another part.
    """
    are_alike = len(names) > 1 and len(set(names)) == 1
    if not are_alike and (metadata is None or best_key(names, metadata)[1] == len(set(names))):
        return names
    choices = [choice for choice in (names, *_other_names(paths, names)) if len(set(choice)) == len(paths)]
    chosen = max(choices, key=lambda choice: best_key(choice, metadata)[1] if metadata else 0, default=names)
    if chosen != names:
        info(f"The samples were named {listed(chosen)}, after the paths of their files.")
    return chosen


def _other_names(paths: Sequence[Path], names: list[str]) -> Iterator[list[str]]:
    # A pipeline adds the same endings to every sample's name.
    words = [re.split(r"(?<=.)(?=[._-])", name) for name in names]
    while min(map(len, words)) > 1 and len({parts[-1] for parts in words}) == 1:
        words = [parts[:-1] for parts in words]
        yield ["".join(parts) for parts in words]
    # GEO starts the name of each file with its sample's accession.
    yield [re.sub(r"^(GSM\d+)[._-].*", r"\1", name) for name in names]
    yield [re.sub(r"^GSM\d+[._-]", "", name) for name in names]
    folders = [reversed(path.absolute().parent.parts) for path in paths]
    yield from map(list, zip(*folders, strict=False))
    yield [path.name for path in paths]
