"""Compiled kernels on disk. This is the only module that touches Numba's private parts.

Numba's own cache ignores a folder that it cannot write to, such as one that was filled when an image was
built. It also goes by the date of one source file, which images round, and it trusts damaged files. Here, a
kernel's file is named after all that the code depends on, and whatever is wrong with it, the kernel is
compiled anew.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from ssrv._utils.messages import announce

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """Takes the place of the cache of a function that Numba compiles."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel from the first folder that has it. Numba compiles it on None."""
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(Exception):  # It is absent or unreadable, or another Numba cannot rebuild it.
                content = (folder / name).read_bytes()
                checksum, entry = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(entry).digest():
                    return compiler.CompileResult._rebuild(context, *pickle.loads(entry))
        _explain_the_wait()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled kernel, if that is possible. Processes that write at once write the same."""
        if (folder := writable_folder()) and not compiled.library.has_dynamic_globals:
            with suppress(Exception):  # The disk may be full.
                entry = serialize.dumps(compiled._reduce())
                path = folder / self._file_name(signature, compiled.codegen)
                path.write_bytes(hashlib.sha256(entry).digest() + entry)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        key = self._function.__module__, str(signature), codegen.magic_tuple(), versions, _sources_digest()
        return f"{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"


def _folders() -> list[Path]:
    """Return the folder that the user named, or else the installation's and the user's own."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(named, "ssrv")]
    folders = [_PACKAGE / "__pycache__"]
    with suppress(RuntimeError):  # A container's user may have no home.
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ssrv"))
    return folders


def writable_folder() -> Path | None:
    """Return the folder in which kernels are kept from now on."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _explain_the_wait() -> None:
    if writable_folder():
        announce("Compiling for this machine, which takes some seconds. Later runs reuse the result.")
    else:
        announce(
            "Compiling for this machine, and so will every such run, because no folder for the cache can be "
            "written. Set NUMBA_CACHE_DIR to one that can, or run `ssrv compile` when you build the image."
        )


@cache
def _sources_digest() -> str:
    """Cover all kernels, since one may call another, and the constants that they take from other modules."""
    paths = [path for folder in ("_counts", "_model/published") for path in (_PACKAGE / folder).glob("*.py")]
    paths += [_PACKAGE / "_model/peak/mode.py", _PACKAGE / "_utils/compiled.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()
