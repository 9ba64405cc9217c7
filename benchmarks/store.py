"""Results on disk, so that a run goes on where the last one stopped."""

import hashlib
import json
import pickle
import sqlite3
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import ssrv
from benchmarks.findings import Section

#: Parts of the package that no fit runs.
_NOT_IN_A_FIT = ("pl", "_report", "io", "_readers", "cli")


class Store:
    """Keeps one result per key, with a stamp of all that it depends on. Processes may share its folder."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._db = sqlite3.connect(folder / "results.sqlite", timeout=60, isolation_level=None)
        self._db.execute("PRAGMA synchronous = OFF")  # A killed run loses nothing; only a power cut could.
        self._db.execute("CREATE TABLE IF NOT EXISTS results (key TEXT PRIMARY KEY, stamp TEXT, value TEXT)")

    def recall(self, key: str, stamp: str, compute: Callable[[], Any], *, afresh: bool = False) -> Any:
        """Return the stored result if its stamp still holds; else compute it and store it at once."""
        found = self._db.execute(
            "SELECT value FROM results WHERE key = ? AND stamp = ?", (key, stamp)
        ).fetchone()
        if found and not afresh:
            return json.loads(found[0])
        value = json.dumps(compute(), default=lambda number: number.item())
        self._db.execute("REPLACE INTO results VALUES (?, ?, ?)", (key, stamp, value))
        return json.loads(value)

    def save(self, section: Section, *, is_quick: bool) -> None:
        """Keep a suite's findings, so that suites that ran apart can be written together."""
        row = _key_of_findings(section.name, is_quick), source_digest(), pickle.dumps(section)
        self._db.execute("REPLACE INTO results VALUES (?, ?, ?)", row)

    def saved(self, suite: str, *, is_quick: bool) -> tuple[Section, bool] | None:
        """Return a suite's last findings, and whether they are those of the present source."""
        key = _key_of_findings(suite, is_quick)
        found = self._db.execute("SELECT value, stamp FROM results WHERE key = ?", (key,)).fetchone()
        return found and (pickle.loads(found[0]), found[1] == source_digest())

    def close(self) -> None:
        self._db.close()


def _key_of_findings(suite: str, is_quick: bool) -> str:
    return f"{'quick' if is_quick else 'full'} findings of {suite}"


def digest(*parts: str | bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(part.encode() if isinstance(part, str) else part)
    return hasher.hexdigest()[:12]


@cache
def source_digest(
    package: Path = Path(ssrv.__file__).parent, without: tuple[str, ...] = _NOT_IN_A_FIT
) -> str:
    """Return a stamp that changes with the package's source."""
    files = (path for path in package.rglob("*.py") if path.relative_to(package).parts[0] not in without)
    return digest(*(path.read_bytes() for path in sorted(files)))
