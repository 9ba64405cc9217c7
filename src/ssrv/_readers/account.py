"""The line of the log that says what was understood."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from anndata import AnnData

from ssrv._utils.messages import listed

#: The entry of `uns` in which the reader of one table hands on its account. It is never saved.
ACCOUNT = "ssrv_account"
_MOST_SPELT = 15


@dataclass(frozen=True)
class Account:
    """How the columns of a table were used."""

    #: What names the rows, such as "the column 'gene'".
    named_by: str = "the file's own list"
    rows: str = "features"
    #: The columns that hold no counts, by what they hold instead.
    set_aside: dict[str, list[str]] = field(default_factory=dict)


def summary(adata: AnnData, source: str, accounts: Sequence[Account], *, rows: str) -> str:
    """Say how much was read, under which names, and what was set aside. `rows` are samples or cells."""
    set_aside: dict[str, list[str]] = {}
    for account in accounts:
        for kind, names in account.set_aside.items():
            set_aside[kind] = list(dict.fromkeys([*set_aside.get(kind, []), *names]))
    aside = "; ".join(f"{_spelt(names)} ({kind})" for kind, names in set_aside.items())
    return (
        f"Read {_counted(adata.n_obs, rows)} and {_counted(adata.n_vars, 'feature')} from {source}. "
        f"The {accounts[0].rows} are named by {accounts[0].named_by}. "
        + (f"Set aside: {aside}." if aside else "No column was set aside.")
    )


def _spelt(names: list[str]) -> str:
    """List more names than a message usually does, since the one that surprises may come last."""
    return ", ".join([*map(repr, names[:_MOST_SPELT]), *filter(None, [listed(names[_MOST_SPELT:])])])


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
