"""The files that a command writes: checked before the long work, and written each on its own."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path

from ssrv._utils.atomic import Stamp, replacing, stamp, writable
from ssrv._utils.messages import announce, is_watched
from ssrv.cli._wording import explain
from ssrv.io._write_tables import check_target

Write = Callable[[Path], None]


class Outputs:
    """The outputs of one command, by name. None may take the place of another, or of a `spared` file."""

    def __init__(self, spared: Iterable[Path]) -> None:
        self.spared = list(spared)
        self.written: list[Path] = []
        #: Each path with the version of the file that was there at the start. A folder has none.
        self._planned: dict[str, tuple[Path, Stamp | None]] = {}

    def add(
        self, name: str, flag: str, path: Path | None, suffixes: Sequence[str], *, may_be_folder: bool = False
    ) -> None:
        """Plan an output. Refuse a path of the wrong kind, and one that cannot or must not be written."""
        if path is None:
            return
        has_suffix = path.suffix.lower() in suffixes
        is_folder = may_be_folder and not has_suffix
        target = check_target(path) if is_folder else writable(path)
        for other in self.spared:
            if is_same_file(target, other):
                raise ValueError(
                    f"{flag} would overwrite '{other}', which this command also uses. Choose another name."
                )
            if is_folder and other.suffix.lower() == ".csv" and is_same_file(target, other.parent):
                raise ValueError(
                    f"{flag} might overwrite '{other}', which this command also uses. Name another folder."
                )
        if not has_suffix and not is_folder:
            raise ValueError(f"{flag} needs a name that ends in {' or '.join(suffixes)}, not '{path.name}'.")
        self._planned[name] = path, None if is_folder else stamp(target)
        self.spared.append(path)

    def write(self, **writers: Write) -> list[Exception]:
        """Write every output that can be written, and return an error for each of the others."""
        faults: list[Exception] = []
        for name, (path, found) in self._planned.items():
            if is_watched():  # The views of many contrasts take far longer than their fit.
                announce(f"writing {path}")
            try:
                with nullcontext(path) if found is None else replacing(path, found) as target:
                    writers[name](target)
            except Exception as error:
                # Under the name that the user gave, and not the temporary one.
                cause = _cause(error).rstrip(".")
                faults.append(
                    OSError(f"Could not write '{path}': {cause}. Any earlier file there is untouched.")
                )
                faults[-1].__cause__ = error
            else:
                self.written.append(path)
        return faults


def _cause(error: Exception) -> str:
    return os.strerror(error.errno) if isinstance(error, OSError) and error.errno else explain(error)


def is_same_file(one: Path, other: Path) -> bool:
    """Tell whether two paths lead to one file, through links or on a disk that ignores case."""
    one, other = one.expanduser().resolve(), other.expanduser().resolve()
    return one.samefile(other) if one.exists() and other.exists() else one == other
