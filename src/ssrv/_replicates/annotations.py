"""The annotations of replicates and features. Scale models see columns that load when they are asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._counts.features import Features
from ssrv._utils.columns import read_series
from ssrv._utils.row_sets import RowSets


class _Annotations(Mapping[str, np.ndarray]):
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class FeatureAnnotations(_Annotations):
    """The columns of `var`, with one value for each column of the counts."""

    def __init__(self, features: Features) -> None:
        super().__init__(features.annotations)
        self._features = features

    def __getitem__(self, name: str) -> np.ndarray:
        return self._features.annotation(name)


class ReplicateAnnotations(_Annotations):
    """The columns of `obs`, with one value for each of the `replicates`."""

    def __init__(self, adata: AnnData, names: Sequence[str], replicates: Callable[[], RowSets]) -> None:
        super().__init__(names)
        self._adata, self._replicates = adata, replicates

    def __getitem__(self, name: str) -> np.ndarray:
        series, replicates = read_series(self._adata, "obs", name), self._replicates()
        if (varying := replicates.varying(pd.factorize(series)[0])).size:
            raise ValueError(
                f"`obs[{name!r}]` varies within {varying.size:,} of the {len(replicates):,} replicates, "
                "whose rows are summed. The scale model needs one value per replicate: give all rows of a "
                "sample the same value and pass `sample_key`, or pass `pool=False` if the rows are not cells."
            )
        return series.iloc[replicates.first].to_numpy()


def shared_annotations(adata: AnnData, row_sets: RowSets) -> pd.DataFrame:
    """Return the columns of `obs` that have one value in each set of rows."""
    shared = {}
    for name in adata.obs.columns:
        series = read_series(adata, "obs", name)
        if _is_shared(series, row_sets):
            values = series.array[row_sets.first]
            shared[name] = values.remove_unused_categories() if isinstance(values, pd.Categorical) else values
    return pd.DataFrame(shared, index=range(len(row_sets)))


def _is_shared(series: pd.Series, row_sets: RowSets) -> bool:
    # Most columns describe single cells, and the first replicate alone shows it.
    first = series.iloc[row_sets.rows[: row_sets.starts[1]][:100]]
    try:
        return first.nunique(dropna=False) == 1 and not row_sets.varying(pd.factorize(series)[0]).size
    except TypeError:  # Lists and sets, such as each cell's receptor chains, cannot be compared this way.
        return False
