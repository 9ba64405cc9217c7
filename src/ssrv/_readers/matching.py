"""Which row of the metadata belongs to which sample."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._readers.metadata import Metadata, one_row_per_sample
from ssrv._readers.tables.columns import repeated
from ssrv._readers.tables.vocabulary import bare, names_identifiers
from ssrv._utils.arrays import Bools
from ssrv._utils.messages import info, listed, warn

_FILE = re.compile(
    r"(.*[/\\])?(?P<file>.+\.(bam|sam|cram|bracken|k2?report2?|report|mpa|txt|tsv))", re.IGNORECASE
)
_PIPELINE_ENDINGS = re.compile(
    r"""([._]?Aligned | [._](sortedByCoord|out|sorted|sort|markdup|dedup|bam|sam|cram
    | kraken2?|bracken(_species)?|k2?report2?|report|mpa|txt|tsv))+$""",
    re.IGNORECASE | re.VERBOSE,
)
#: The column of `obs` that names each cell's sample, where several 10x matrices were joined.
SAMPLE_COLUMN = "sample"
_SLIPS: dict[str, Callable[[str], str]] = {
    "letter case": str.casefold,
    "leading zeros, which spreadsheets drop": lambda name: name.lstrip("0"),
    "punctuation or spaces": bare,
    "the 'X' and the dots that R puts into column names": lambda name: bare(name.removeprefix("X")),
}
_MOST_COMPARED = 200


def names_file(sample: str) -> bool:
    """Tell whether a sample is named by the file that its reads came from."""
    return bool(_aliases(sample))


def are_listed(samples: Sequence[str], metadata: Metadata) -> Bools:
    """Tell which of these samples the metadata has a row for."""
    names = set(metadata.text[best_key(samples, metadata)[0]]) - {""}
    return np.array([_known_as(sample, names) is not None for sample in samples], dtype=bool)


def _known_as(sample: str, names: Collection[str]) -> str | None:
    """Find a sample among `names`. featureCounts and others name it by the path of the file they read."""
    if sample in names:
        return sample
    return next((alias for alias in _aliases(sample) if alias in names), None)


def _aliases(sample: str) -> tuple[str, ...]:
    path = _FILE.fullmatch(sample) if "." in sample else None
    if not path:
        return ()
    stem = _PIPELINE_ENDINGS.sub("", path["file"])
    # By default, STAR and TopHat give each sample's alignments the same name, in a folder of its own.
    folder = re.split(r"[/\\]", sample)[-2:-1] if stem in ("", "accepted_hits") else []
    return tuple(filter(None, (path["file"], path["file"].rpartition(".")[0], stem, *folder)))


def best_key(samples: Sequence[str], metadata: Metadata) -> tuple[str, int]:
    """Find the column of the metadata that names the most of these samples, and how many."""
    distinct = set(samples)
    aliases = {sample: others for sample in distinct if (others := _aliases(sample))}
    found = {}
    for column in metadata.text.columns:
        names = set(metadata.text[column]) - {""}
        by_alias = sum(not names.isdisjoint(aliases[path]) for path in aliases.keys() - names)
        found[column] = len(names & distinct) + by_alias
    first = metadata.text.columns[0]
    key = max(found, key=lambda column: (found[column], names_identifiers(column), column == first))
    return key, found[key]


def attach(adata: AnnData, metadata: Metadata) -> None:
    """Add the metadata to `obs`, by the samples' names or else by a column that both have."""
    samples, key, by_column = _samples_of(adata.obs, metadata)
    if not by_column and (twice := repeated(samples)):
        raise ValueError(f"The counts have several samples named {listed(twice)}. Give each its own name.")
    known = set(metadata.text[key])
    if not by_column and key in samples and key not in known and not known.isdisjoint(samples):
        raise ValueError(
            f"The metadata starts with the sample {key!r}. Add a header that names every column."
        )
    names = _names_in(samples, metadata, key)
    metadata = one_row_per_sample(metadata, key, set(names))
    positions = {name: position for position, name in enumerate(metadata.text[key])}
    rows = [positions[name] for name in names]
    if not by_column:
        _refuse_rivals(samples, metadata, key, rows)
    described = metadata.describe(rows, key).drop(columns=key, errors="ignore")
    if replaced := [name for name in described.columns if _differs(adata.obs, described[name])]:
        warn(f"The metadata replaces the columns {listed(replaced)} that came with the counts.")
    if not by_column and names != samples:
        # This renames the rows of the tables in `obsm` too.
        adata.obs_names = pd.Index(names, name=adata.obs_names.name)
    if adata.obs_names.name in described.columns:  # h5ad cannot store both under one name.
        adata.obs.index = adata.obs_names.rename(None)
    for name in described.columns:
        adata.obs[name] = described[name].array


def only_listed(adata: AnnData, metadata: Metadata) -> AnnData:
    """Keep the samples that the metadata lists, unless the others seem to be there under mistyped names."""
    samples, key, _ = _samples_of(adata.obs, metadata)
    found, missing, spare = _pair(samples, metadata, key)
    if not missing:
        return adata
    if len(missing) == len(found) or _slip_among(missing, spare):
        raise ValueError(_mismatch(missing, spare, len(found), metadata))
    info(f"The samples {listed(missing)} are not in the metadata, and were left out.")
    return adata[np.array([found[sample] is not None for sample in samples])].copy()


def _samples_of(obs: pd.DataFrame, metadata: Metadata) -> tuple[list[str], str, bool]:
    """Return each row's sample, the metadata's column of those names, and whether `obs` has one too."""
    samples = obs.index.tolist()
    key, n_found = best_key(samples, metadata)
    if shared := _shared_column(obs, metadata, key, n_found):  # Such as a table of donors, for cells.
        return [str(sample) for sample in obs[shared[0]]], shared[1], True
    return samples, key, False


def _differs(obs: pd.DataFrame, column: pd.Series) -> bool:
    return column.name in obs and list(map(str, obs[column.name])) != list(map(str, column))


def _shared_column(obs: pd.DataFrame, metadata: Metadata, key: str, n_found: int) -> tuple[str, str] | None:
    """Where the metadata does not name the rows of `obs`, find the column that it describes, and its own."""
    first = metadata.text.columns[0]
    if first in obs and n_found < obs.index.nunique():
        # Where cells are numbered, a donor's age or batch matches some of their names by chance.
        names = metadata.text[first]
        if names.is_unique and set(map(str, obs[first].unique())) <= set(names):
            return first, first
    if n_found:
        return None
    if SAMPLE_COLUMN in obs and (key not in obs or key == SAMPLE_COLUMN):
        return SAMPLE_COLUMN, best_key(list(map(str, obs[SAMPLE_COLUMN].unique())), metadata)[0]
    return (key, key) if key in obs else None


def _refuse_rivals(samples: list[str], metadata: Metadata, key: str, rows: list[int]) -> None:
    """Where samples are numbered, row numbers match them too, and would pair them with the wrong rows."""
    for column in metadata.text.columns:
        if column == key or names_identifiers(column) < names_identifiers(key):
            continue
        names = metadata.text[column]
        if names.is_unique and set(samples) <= set(names) and names.iloc[rows].tolist() != samples:
            one, other = (repr(name) if name else "row names" for name in (key, column))
            raise ValueError(
                f"The metadata's {one} and {other} both match the samples' names, in different orders. "
                "Name the right column 'sample', and remove the other or give it a name such as 'number'."
            )


def _pair(
    samples: list[str], metadata: Metadata, key: str
) -> tuple[dict[str, str | None], list[str], list[str]]:
    """Return each sample's name in the metadata, the samples that have none, and the names to spare."""
    names = metadata.text[key].tolist()
    known = set(names)
    found = {sample: _known_as(sample, known) for sample in samples}
    spare = [
        name for name in pd.Index(names).difference(list(filter(None, found.values())), sort=False) if name
    ]
    return found, [sample for sample, name in found.items() if name is None], spare


def _names_in(samples: list[str], metadata: Metadata, key: str) -> list[str]:
    """Return the name under which the metadata knows each sample."""
    found, missing, spare = _pair(samples, metadata, key)
    if missing:
        raise ValueError(_mismatch(missing, spare, len(found), metadata))
    if shared := repeated(map(str, found.values())):
        raise ValueError(
            f"Several samples match {listed(shared)} in the metadata. Give their full names there."
        )
    if spare:
        warn(f"The metadata's rows {listed(spare)} have no counts, and were left out.")
    return [str(found[sample]) for sample in samples]


def _mismatch(missing: list[str], spare: list[str], n_samples: int, metadata: Metadata) -> str:
    problem = f"The metadata lacks {len(missing):,} of the {n_samples:,} samples: {listed(missing)}."
    candidates = {"It": spare}
    if len(missing) == n_samples:  # Then nothing shows which column was meant to name them.
        candidates |= {
            f"Its column {name!r}": list(filter(None, cells.unique()))
            for name, cells in metadata.text.items()
        }
    for explain in (_slip_among, _affix_among):
        for place, names in candidates.items():
            if cause := explain(missing, names):
                return (
                    f"{problem} {place} has {listed(names)} instead. {cause} Make the names the same in both."
                )
    if spare:
        problem += f" It has {listed(spare)} instead."
    if len(missing) == n_samples:
        return f"{problem} Make the names the same in both, and check `features_in`."
    return (
        f"{problem} Add a row for each, or pass `samples='metadata'` to leave them out. If such a column "
        "holds no counts, name it in `annotations`."
    )


def _slip_among(missing: list[str], spare: list[str]) -> str | None:
    """Explain at least half of the missing names, or of the spare ones, by one slip."""
    for slip, mended in _SLIPS.items():
        if 2 * len(set(map(mended, missing)) & set(map(mended, spare))) >= min(len(missing), len(spare)) > 0:
            return f"The names differ in {slip}."
    return None


def _affix_among(missing: list[str], spare: list[str]) -> str | None:
    """Explain at least half of the missing names by one prefix or suffix."""
    enough = min(len(missing), _MOST_COMPARED) / 2
    extras: Counter[str] = Counter()
    for sample in missing[:_MOST_COMPARED]:
        for name in spare:
            short, long, owner = (
                (sample, name, "metadata") if len(name) > len(sample) else (name, sample, "counts")
            )
            if long.startswith(short):
                extras[f"The names in the {owner} have the suffix {long.removeprefix(short)!r}."] += 1
            elif long.endswith(short):
                extras[f"The names in the {owner} have the prefix {long.removesuffix(short)!r}."] += 1
    return next((cause for cause, count in extras.most_common(1) if count >= enough), None)
