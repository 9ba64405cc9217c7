"""The files that lie behind the paths which a user names: a folder stands for the results inside it."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ssrv._readers import naming
from ssrv._readers.formats import MATRIX, identify, is_zarr
from ssrv._readers.matrices import tenx
from ssrv._readers.tables.table import peek
from ssrv._readers.tables.vocabulary import UNITS
from ssrv._readers.tools import CELL_RANGER, HTSEQ, TOOLS, Tool, recognise
from ssrv._utils.messages import info, listed, warn

#: How deep a folder is searched. `cellranger multi` puts a matrix six folders below that of its runs.
_MOST_LEVELS = 6
#: The working folders of Nextflow, salmon, HUMAnN and Cell Ranger, which hold copies or no counts.
_SKIPPED_FOLDERS = re.compile(
    r"\..*|__MACOSX|work|aux_info|libParams|logs|analysis|multi|SC_\w+_CS|.*_humann\d?_temp"
)
_SKIPPED_FILES = re.compile(
    r"\..*|.*\.(bam|bai|sam|cram|f(ast)?[aq]|gtf|bed|bigwig|bw|json|html|pdf|png|log|summary|rds|zip)(\.gz)?",
    re.IGNORECASE,
)
#: The name of a table that was normalised, which holds that of its original.
_COPY = re.compile(rf"(.+)[._-](relab|{'|'.join(sorted(UNITS))})", re.IGNORECASE)


def input_files(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """List every file whose counts or names reading these paths may take, so that no output replaces one.

    For a folder, these are the results of all known tools in it. A path that cannot be read raises nothing
    here: the reader explains what is wrong with it.
    """
    files: list[Path] = []
    for path in (Path(path).expanduser() for path in paths):
        if is_zarr(path):
            files += [file for file in sorted(path.rglob("*")) if file.is_file()]
            continue
        for file in [file for file, tool in _survey(path).items() if tool] if path.is_dir() else [path]:
            files += [file, *_lists_beside(file)]
    return files


def count_files(paths: Sequence[Path], genome: str | None, spared: Collection[Path]) -> list[Path]:
    """Replace each folder by the results of one tool in it. The `spared` files are no results."""
    surveys = {path: _survey(path, spared) for path in paths if path.is_dir() and not is_zarr(path)}
    chosen = _chosen({file: tool for survey in surveys.values() for file, tool in survey.items()}, genome)
    files = []
    for path in paths:
        found = [file for file in surveys[path] if file in chosen] if path in surveys else [path]
        if not found:
            wanted = "like those of the others" if chosen else "that a known tool wrote for each sample"
            raise ValueError(
                f"The folder '{path}' is no zarr store, and holds no results {wanted}. "
                "Name the file or files to read."
            )
        files += found
    # A shell's * names the lists of features and barcodes too.
    lists = {other for file in files for other in _lists_beside(file)}
    return [file for file in files if file not in lists]


def _lists_beside(file: Path) -> list[Path]:
    return tenx.lists_beside(file) if MATRIX.fullmatch(file.name) else []


def _survey(folder: Path, spared: Collection[Path] = ()) -> dict[Path, Tool | None]:
    """Find the tool of each file in a folder that could hold counts."""
    if own := sorted(
        file for file in folder.glob("*.mtx*") if MATRIX.fullmatch(file.name) and file.name[0] != "."
    ):
        return dict.fromkeys(own, CELL_RANGER)
    resolved = {path.resolve() for path in spared}
    return {
        file: _tool_of(file) for file in _walk(folder, _MOST_LEVELS, set()) if file.resolve() not in resolved
    }


def _walk(folder: Path, n_levels: int, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # Links may lead in a circle, or to a folder that is there already.
        return
    seen.add(folder.resolve())
    entries = []
    with suppress(PermissionError):
        entries = sorted(folder.iterdir())
    for path in entries:
        if not path.is_dir():
            if not _SKIPPED_FILES.fullmatch(path.name):
                yield path
        elif n_levels and not _SKIPPED_FOLDERS.fullmatch(path.name) and not is_zarr(path):
            yield from _walk(path, n_levels - 1, seen)


def _tool_of(file: Path) -> Tool | None:
    with suppress(OSError, ValueError):
        kind = identify(file)[0] if file.is_file() else None
        if kind in ("10x h5", "10x mtx"):
            return CELL_RANGER
        if kind == "table" and (tool := recognise(peek(file))).per_sample:
            return tool
    return None


def _chosen(survey: dict[Path, Tool | None], genome: str | None) -> set[Path]:
    """Choose the files of one tool, and of one kind, and say what was passed over."""
    tools = [tool for tool in (CELL_RANGER, *TOOLS) if tool in survey.values()]
    if not tools:
        return set()
    tool, *others = tools
    found = [file for file in survey if survey[file] is tool]
    if tool is CELL_RANGER:
        files = _one_matrix_per_sample(found, genome)
    else:
        files = _one_table_per_sample(found, tool)
    info(f"Found {len(files):,} files of {tool.name}, such as '{files[0]}'.")
    if passed_over := sorted(set(found) - set(files)):
        # Unless each sample has the same kinds of file, some may have only one that was passed over.
        say = warn if len(passed_over) % len(files) and tool is not CELL_RANGER else info
        say(
            f"Other files of {tool.name}, such as '{passed_over[0]}', were passed over. "
            "To read them, name them."
        )
    maker = tool.name.partition(" (")[0]
    if rivals := [
        other.name for other in others if other is not HTSEQ and not other.name.startswith(f"{maker} (")
    ]:
        warn(
            f"The results of {tool.name} were read, and not those of {listed(rivals)}. "
            "To read those, name their files."
        )
    _warn_of_strays(files, [file for file in survey if survey[file] is not tool], tool)
    return set(files)


def _warn_of_strays(files: list[Path], others: list[Path], tool: Tool) -> None:
    """Point out files that are named like the results but are not, so that no sample is lost unseen."""
    ending = files[0].name
    while not all(file.name.endswith(ending) for file in files):
        ending = re.sub(r"^.[^._]*", "", ending)
    if strays := [str(file) for file in others if ending and file.name.endswith(ending)]:
        warn(
            f"The files {listed(strays)} end in {ending!r} like the results of {tool.name}, but are empty, "
            "damaged or of another kind. They were left out."
        )


def _one_table_per_sample(tables: list[Path], tool: Tool) -> list[Path]:
    """Pass over what lies beside a sample's counts: other features, bootstraps and normalised copies."""
    tables = next(
        filter(None, ([file for file in tables if word in file.name] for word in tool.prefers)), tables
    )
    own_folders = {file.parent for file in tables if naming.names_folder(file)}
    tables = [file for file in tables if naming.names_folder(file) or file.parent not in own_folders]
    stems = {file: str(file.parent / naming.without_endings(file.name)) for file in tables}
    originals = set(stems.values())
    return [
        file for file, stem in stems.items() if not ((copy := _COPY.fullmatch(stem)) and copy[1] in originals)
    ]


def _one_matrix_per_sample(matrices: list[Path], genome: str | None) -> list[Path]:
    """Of the matrices that Cell Ranger and STARsolo write for a sample, keep that of its filtered cells."""
    by_sample: dict[tuple[Path, str], list[Path]] = {}
    for file in matrices:
        by_sample.setdefault(
            (naming.sample_folder(file), naming.sample_of(file, CELL_RANGER.endings)), []
        ).append(file)
    kept = []
    for (folder, _), files in by_sample.items():
        best = min(files, key=lambda file: _demerits(file, folder))
        if naming.is_genome_folder(best.parent):
            genomes = {file.parent.name: file for file in files if file.parent.parent == best.parent.parent}
            best = genomes[tenx.choose_genome(list(genomes), genome, best.parent.parent)]
        kept.append(best)
    return kept


def _demerits(matrix: Path, folder: Path) -> tuple[bool, ...]:
    path = os.path.relpath(matrix, folder)
    return tuple(
        bool(re.search(pattern, path))
        for pattern in (r"SJ\b|Velocyto|(peak|probe)_bc", "GeneFull", r"(?<![a-z])raw(?![a-z])", r"\.mtx")
    )
