"""Results into an AnnData and back: the only code that knows the stored keys.

The format is a promise, described in docs/stored-format.md. A change to it needs a new `FORMAT_VERSION`.
"""

from ssrv._store.reading import StoredRun
from ssrv._store.record import is_record
from ssrv._store.tables import results_table
from ssrv._store.writing import add_table, check_writable, warn_of_many, write

__all__ = ["StoredRun", "add_table", "check_writable", "is_record", "results_table", "warn_of_many", "write"]
