"""How the package speaks: log lines, warnings, a progress bar, and the message for a misspelt name.

In a message, whatever is Python stands in backticks, and the user's own text in quotation marks.
"""

import logging
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from types import FrameType

_LOGGER = logging.getLogger("ssrv")
_MOST_LISTED = 5
_SECONDS_BEFORE_BAR = 2.0
_MOST_CHOICES = 20
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_PIECE = re.compile(rf"{_QUOTED}|`(?P<code>(?:{_QUOTED}|[^`'\"])+)`|(?P<stop>\.\s+)|.", re.DOTALL)


def info(message: str) -> None:
    """Log to the "ssrv" logger and, where the user has imported scanpy, at its verbosity too."""
    _LOGGER.info(message)
    if scanpy_logging := sys.modules.get("scanpy.logging"):
        scanpy_logging.info(message)


def warn(message: str) -> None:
    """Raise a UserWarning that points at the line which called into the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ssrv":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def announce(message: str) -> None:
    """Tell the user of a wait, on standard error. The log is hidden by default, and nothing is wrong."""
    if not _is_silenced() and sys.stderr is not None:
        with suppress(OSError, ValueError):  # The stream may be closed.
            print(f"ssrv: {message}", file=sys.stderr, flush=True)


def respell(message: str, spell: Callable[[str], str | None]) -> str:
    """Put a message's Python into other words. A later sentence is left out where `spell` has none."""
    sentences: list[list[str | None]] = [[]]
    for piece in _PIECE.finditer(message):
        words = spell(piece["code"]) if piece["code"] else piece[0]
        if piece["code"] and words and not sentences[-1] and words != piece["code"]:
            words = words[0].upper() + words[1:]
        is_fact = len(sentences) == 1
        sentences[-1].append(piece["code"] if words is None and is_fact else words)
        if piece["stop"]:
            sentences.append([])
    return "".join(words or "" for one in sentences if None not in one for words in one).rstrip()


def fold_change(lfc: float) -> str:
    """Spell the size of a log2 fold change for a reader, as in "1.8-fold"."""
    if lfc > 20:
        return f"2^{lfc:.0f}-fold"
    return f"{2**lfc:,.{2 if lfc < 0.2 else 1 if lfc < 3.3 else 0}f}-fold"


def listed(names: Sequence[object]) -> str:
    """Quote the first few names, and count the others."""
    shown = ", ".join(repr(str(name)) for name in names[:_MOST_LISTED])
    return shown + (f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else "")


@contextmanager
def progress_bar(total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that is told of work done. The bar appears only once a run has proved long."""
    started, done = time.monotonic(), 0.0
    bar, lock = None, threading.Lock()

    def advance(amount: float) -> None:
        nonlocal bar, done
        with lock:
            done = min(done + amount, total)
            if bar is not None:
                bar.update(done - bar.n)
            elif done < total and time.monotonic() - started >= _SECONDS_BEFORE_BAR and is_watched():
                from tqdm import tqdm

                layout = "ssrv {percentage:3.0f}%|{bar}| {remaining} left"
                bar = tqdm(total=total, initial=done, leave=False, bar_format=layout)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def is_watched() -> bool:
    """Say whether a person would see progress, and wants to: in a log file it is only clutter."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    return not _is_silenced() and (is_terminal or "ipykernel" in sys.modules)


def _is_silenced() -> bool:
    settings = getattr(sys.modules.get("scanpy"), "settings", None)
    return settings is not None and settings.verbosity.name == "error"


def unknown(kind: str, name: object, choices: Iterable[object]) -> str:
    """Say that `name` is no known `kind` (such as "layer"), suggest the nearest choice, and list them."""
    known = list(dict.fromkeys(map(str, choices)))
    is_argument = kind.isidentifier() and "_" in kind
    problem = f"Unknown {f'`{kind}`' if is_argument else kind} {str(name)!r}."
    if not known:
        return f"{problem} There are none to choose from."
    listed = ", ".join(map(repr, known[:_MOST_CHOICES]))
    if len(known) > _MOST_CHOICES:
        listed += f" and {len(known) - _MOST_CHOICES:,} more"
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return f"{problem}{hint} Choose from {listed}."
