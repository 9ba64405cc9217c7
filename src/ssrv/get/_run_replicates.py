"""The replicates of several contrasts, each once, with totals on one scale."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata.utils import make_index_unique
from scipy import sparse

from ssrv._model.totals import common_totals
from ssrv._utils.arrays import Bools, Floats, Ints
from ssrv._utils.row_sets import RowSets
from ssrv.get._run import Run


def run_replicates(run: Run, labels: Sequence[str]) -> pd.DataFrame:
    """Return stored replicates that share no row, split after split, with their `split` and their `place`.

    Each is described as in the first contrast that has it, where it stands at that place. It has a flag if
    any contrast gave it one.
    """
    about = run.contrasts.set_index("contrast").loc[list(labels)]
    table = run.replicates(labels).reset_index(drop=True)
    contrasts = pd.factorize(table["contrast"])[0]
    table = table.assign(
        split=about["split"].to_numpy(object)[contrasts], place=table.groupby(contrasts).cumcount()
    )
    if len(labels) == 1:
        return table

    members = RowSets.stack([run.replicate_members(label) for label in labels])
    # "The rest" is made of the other contrasts' groups, and stands only for what none of them holds.
    waits = (about["against_rest"] & about["split"].duplicated(keep="last")).to_numpy()[contrasts]
    is_kept, owner = _first_owners(members, waits & (table["predictor"] == 0).to_numpy())
    kept = table[is_kept].reset_index(drop=True)
    mixing = _mixing(members, owner, kept["depth"].to_numpy() / members.sizes[is_kept])
    # A pool of the rest may hold none of the cells that were kept, and then says nothing of them.
    is_linked = np.diff(mixing.indptr) > 0
    weights = table["contrast_weight"].to_numpy()
    sides = 2 * contrasts + (weights > 0)
    weights = (
        weights * np.bincount(sides, weights)[sides] / _or_one(np.bincount(sides, weights * is_linked))[sides]
    )
    kept["log_total"] = common_totals(
        mixing[is_linked], contrasts[is_linked], table["log_total"].to_numpy()[is_linked], weights[is_linked]
    )

    same = owner[members.first]
    is_same = (same >= 0) & (table["depth"].to_numpy() == kept["depth"].to_numpy()[same])
    is_flagged = is_same & (table["flag"] != "").to_numpy()
    kept["flag"] = (
        table["flag"][is_flagged].groupby(same[is_flagged]).first().reindex(kept.index, fill_value="")
    )
    kept["replicate"] = _distinct_names(kept)
    return kept.iloc[np.lexsort((members.first[is_kept], pd.factorize(kept["split"])[0]))].reset_index(
        drop=True
    )


def _or_one(values: np.ndarray) -> Floats:
    return np.where(values == 0, 1, values)


def _first_owners(members: RowSets, is_barred: Bools) -> tuple[Bools, Ints]:
    """Keep each set that shares no member with an earlier one. Return those, and which holds each member."""
    is_kept, owner, n_kept = np.zeros(len(members), bool), np.full(members.rows.max() + 1, -1), 0
    for target in np.flatnonzero(~is_barred).tolist():
        if owner[own := members.rows_of(target)].max() < 0:
            is_kept[target], owner[own], n_kept = True, n_kept, n_kept + 1
    return is_kept, owner


def _mixing(members: RowSets, owner: Ints, depth_per_member: Floats) -> sparse.csr_array:
    """Return for each set the shares of its reads that come from each of the kept ones."""
    holders = owner[members.rows]
    targets, holders = members.targets[holders >= 0], holders[holders >= 0]
    reads = depth_per_member[holders]
    shares = reads / np.bincount(targets, reads)[targets]
    return sparse.csr_array((shares, (targets, holders)), shape=(len(members), depth_per_member.size))


def _distinct_names(table: pd.DataFrame) -> pd.Index:
    """Add the split, and then the group, to the replicates' names where they would repeat."""
    names = table["replicate"].astype(object)
    splits = table["split"] + ": " if table["split"].nunique() > 1 and not names.is_unique else ""
    if not (splits + names).is_unique:
        names = names + ", " + table["group"]
    return make_index_unique(pd.Index(splits + names, dtype=object))
