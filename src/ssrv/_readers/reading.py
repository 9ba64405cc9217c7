"""From the files of counts to one AnnData: read each, name its samples, join them, and finish."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import anndata as ad
from anndata import AnnData

from ssrv._readers import joining, naming
from ssrv._readers.account import ACCOUNT, Account, summary
from ssrv._readers.checks import features, samples
from ssrv._readers.formats import identify
from ssrv._readers.matching import only_listed
from ssrv._readers.matrices import biom, kallisto, tenx
from ssrv._readers.options import Options
from ssrv._readers.tables.table import read_text
from ssrv._readers.taxonomy.ranks import choose_rank, choose_rank_if_asked
from ssrv._readers.tools import (
    ANNDATA,
    CELL_RANGER,
    HTSEQ,
    PLAIN,
    TOOLS,
    Tool,
    recognise,
    recognise_names,
    star,
)
from ssrv._utils.messages import info, listed


def read_files(paths: Sequence[Path], options: Options) -> AnnData:
    """Read files, none of them a folder of results, into one AnnData. The metadata is only consulted."""
    parts, tools = _read_each(paths, options)
    if len(parts) > 1 and set(tools) == {CELL_RANGER} and (pools := samples.pools(parts, paths)):
        kept = [position for position in range(len(parts)) if position not in pools]
        paths, parts, tools = [paths[at] for at in kept], [parts[at] for at in kept], tools[: len(kept)]
    accounts = [part.uns.pop(ACCOUNT, Account()) for part in parts]
    _name_samples(parts, paths, tools, options)
    adata = joining.join(parts, paths, omits_zeros=all(tool.omits_zeros for tool in tools))
    if tools[0].unit:
        adata.obs_names = naming.without_unit(adata.obs_names.tolist(), tools[0].unit, options.metadata)
    if options.samples == "metadata" and options.metadata is not None:
        adata = only_listed(adata, options.metadata)

    tool, source = tools[0], f"'{paths[0].name}'" + (" and the other files" if len(paths) > 1 else "")
    adata = _finished(adata, tool, source, options)
    if tool in (PLAIN, HTSEQ):
        samples.check_unit(adata, paths[0])
        features.check_rest(adata, source)
    elif tool in TOOLS:
        source += f", as a table of {tool.name}"
    info(summary(adata, source, accounts, rows={CELL_RANGER: "cell", ANNDATA: "row"}.get(tool, "sample")))
    if "effective_length" in adata.layers and tool is not ANNDATA:
        info(
            "The effective lengths were kept in the layer 'effective_length'. For 3' tag data, such as "
            "QuantSeq, fit with `length_key=None`. If the features are transcripts and you want genes, add "
            "them up with pytximport."
        )
    return adata


def _read_each(paths: Sequence[Path], options: Options) -> tuple[list[AnnData], list[Tool]]:
    parts: list[AnnData] = []
    tools: list[Tool] = []
    for path in paths:
        part, tool = _read_file(path, options)
        _check_options(tool, path, options)
        if parts:
            _check_alike(tools[0], tool, paths[0], path)
        if parts and not tool.omits_zeros:
            joining.share_annotations(part, parts[0])
        parts.append(part)
        tools.append(tool)
    return parts, tools


def _finished(whole: AnnData, tool: Tool, source: str, options: Options) -> AnnData:
    """Keep the rows that are features, and check the result."""
    adata = features.without_tallies(whole, source)
    if whole.X is not None and (adata is not whole or tool.finish not in (choose_rank, choose_rank_if_asked)):
        features.refuse_shares(whole, source, tool.remedy)
    adata = tool.finish(adata, options)
    if tool in (ANNDATA, CELL_RANGER):  # Their rows and columns are what they claim to be.
        return adata
    adata = features.without_total(adata, source)
    features.check_names(adata.var_names, source)
    samples.check_samples(adata, source, are_listed=options.metadata is not None)
    return adata


def _read_file(path: Path, options: Options) -> tuple[AnnData, Tool]:
    match identify(path)[0]:
        case "h5ad":
            return ad.read_h5ad(path), ANNDATA
        case "zarr":
            return ad.read_zarr(path), ANNDATA
        case "10x h5":
            return tenx.read_h5(path, options.genome), CELL_RANGER
        case "10x mtx":
            genome = None if path.absolute().parent.name == options.genome else options.genome
            return tenx.read_mtx(path, options.encoding, genome), CELL_RANGER
        case "kallisto h5":
            return kallisto.read_h5(path), PLAIN
        case "biom hdf5":
            adata = biom.read_hdf5(path, path.name)
        case "biom json":
            adata = biom.read_json(path, options.encoding)
        case "qza":
            adata = biom.read_artifact(path)
        case _:
            return _read_table(path, options)
    return adata, recognise_names(adata, path)


def _read_table(path: Path, options: Options) -> tuple[AnnData, Tool]:
    text = read_text(path, encoding=options.encoding, decimal=options.decimal, sheet=options.sheet)
    tool = recognise(text)
    try:
        return tool.read(replace(text, missing=options.missing), options), tool
    except ValueError as error:
        if len(text.sheets) < 2:
            raise
        raise ValueError(
            f"The first sheet, {text.sheets[0]!r}, cannot be read as counts. If they are in another, set "
            f"`sheet` to one of {listed(text.sheets[1:])}. {error}"
        ) from error


def _check_options(tool: Tool, path: Path, options: Options) -> None:
    if options.strand != "auto" and tool.finish is not star.choose_strand:
        raise ValueError(
            f"'{path.name}' is not from STAR or the GDC, so it has no strands. Leave out `strand`."
        )
    if options.genome is not None and tool is not CELL_RANGER:
        raise ValueError(f"'{path.name}' is not from Cell Ranger, so it has no genomes. Leave out `genome`.")


def _check_alike(first: Tool, tool: Tool, first_path: Path, path: Path) -> None:
    steps = {first.finish, tool.finish}
    if len(steps) > 1 and steps != {choose_rank, choose_rank_if_asked}:
        raise ValueError(
            f"'{first_path}' is from {first.name} and '{path}' from {tool.name}, which cannot be joined. "
            "Name the files of one tool."
        )


def _name_samples(parts: list[AnnData], paths: Sequence[Path], tools: list[Tool], options: Options) -> None:
    usual = [naming.sample_of(path, tool.endings) for path, tool in zip(paths, tools, strict=True)]
    if len(parts) > 1 and all(tool is CELL_RANGER for tool in tools):
        joining.label_cells(parts, naming.name_samples(paths, usual, options.metadata))
        return
    single = [position for position, part in enumerate(parts) if part.n_obs == 1]
    # A name that heads every file, such as "reads", is no sample's.
    are_alike = len(parts) == len(single) > 1 and len({part.obs_names[0] for part in parts}) == 1
    unnamed = [position for position in single if are_alike or parts[position].obs_names[0] == naming.UNNAMED]
    names = naming.name_samples(
        [paths[position] for position in unnamed], [usual[position] for position in unnamed], options.metadata
    )
    for position, name in zip(unnamed, names, strict=True):
        parts[position].obs_names = [name]
