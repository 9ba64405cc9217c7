"""What the tables, the plots and the report read: a stored run, with contrasts chosen as users name them."""

from collections.abc import Iterable

import pandas as pd

from ssrv._store import StoredRun
from ssrv._utils.messages import unknown


class Run(StoredRun):
    """A stored run whose contrasts can be chosen by their label, title, group or split."""

    def choose(self, contrast: str | Iterable[str] | None) -> list[str]:
        """Return the labels of the named contrasts, each once, or of all for None."""
        if contrast is None:
            return list(self.labels)
        names = [contrast] if isinstance(contrast, str) or not isinstance(contrast, Iterable) else [*contrast]
        if not names:
            raise ValueError("The list of contrasts is empty. Name at least one, or pass None for all.")
        return list(dict.fromkeys(label for name in names for label in self._named(str(name))))

    def choose_one(self, contrast: str | None) -> str:
        """Return the label of the one contrast that is meant. None serves where the run has no other."""
        first, *others = self.choose(contrast)
        if others:
            raise ValueError(
                f"{len(others) + 1:,} contrasts match, and only one can be used here. Pass its label, such "
                f"as `contrast={first!r}` or {others[0]!r}. `ssrv.get.scale` lists them all."
            )
        return first

    def _named(self, name: str) -> list[str]:
        if name in self.labels:
            return [name]
        if len(tested := _matching(self.contrasts, name)):
            return tested["contrast"].tolist()
        if len(skipped := _matching(self.skipped, name)):
            label, reason = skipped.iloc[0][["contrast", "reason"]]
            raise KeyError(f"The contrast {label!r} was skipped: {reason}")
        raise KeyError(unknown("contrast", name, self.labels))


def _matching(contrasts: pd.DataFrame, name: str) -> pd.DataFrame:
    names = contrasts[["contrast", "title", "group", "split"]].to_numpy()
    return contrasts[((names == name) & (names != "")).any(axis=1)]
