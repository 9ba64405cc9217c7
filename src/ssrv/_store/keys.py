"""Names for a run's entries in `var` and `varm` that are safe in files and collide with nothing."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

DRAWS = "_draws"
CALL = "_call"
CALL_LENIENT = "_call_lenient"
#: Columns of the `varm` table that a run with one contrast repeats in `var`, as `<key>_<column>`.
QUICK_COLUMNS = ("lfc", "qvalue")

# In a zarr store a key is a file name, and those end at 255 bytes.
_MOST_BYTES = 100


def check_key(key: object) -> None:
    """Refuse a `key_added` that h5ad or zarr could not hold."""
    if not isinstance(key, str):
        raise TypeError(f"key_added must be text, such as 'ssrv', not {key!r}.")
    if not re.fullmatch(r"(?!\.|__)[^/\\\x00-\x1f]+", key) or len(key.encode()) > _MOST_BYTES:
        raise ValueError(
            f"`key_added={key!r}` cannot be saved in a file. Use a name of 1 to {_MOST_BYTES} bytes "
            "that has no slashes and does not start with '.' or '__'."
        )


def _folded(name: object) -> str:
    """Spell a name as file systems that ignore case and Unicode composition see it."""
    return unicodedata.normalize("NFKC", str(name)).casefold()


def check_free(place: str, wanted: Iterable[str], present: Iterable[object]) -> None:
    """Refuse to write the `wanted` names in `adata.<place>` over, or confusably beside, those `present`."""
    taken = {_folded(name): name for name in present}
    for name in wanted:
        if _folded(name) in taken:
            raise ValueError(
                f"Cannot store {place}[{name!r}]: {place}[{taken[_folded(name)]!r}] already exists, and is "
                "not part of an earlier run under this key. Pass another `key_added`, or remove that entry."
            )


def contrast_stems(
    key: str,
    labels: Iterable[str],
    present: Iterable[object],
    suffixes: Sequence[str] = (DRAWS, CALL, CALL_LENIENT),
) -> list[str]:
    """Give each label a stem `<key>_<safe label>`, numbered where it would meet another name."""
    taken = set(map(_folded, present))
    last_number: dict[str, int] = {}  # Spares the thousandth lookalike a search from the start.
    stems = []
    for label in labels:
        stem = plain = f"{key}_{_safe(label)}"
        while not taken.isdisjoint(names := [_folded(stem + suffix) for suffix in ("", *suffixes)]):
            last_number[plain] = last_number.get(plain, 1) + 1
            stem = f"{plain}_{last_number[plain]}"
        taken.update(names)
        stems.append(stem)
    return stems


def _safe(label: str) -> str:
    words = "_".join(re.findall(r"\w+", unicodedata.normalize("NFKC", label))) or "contrast"
    return words.encode()[:_MOST_BYTES].decode(errors="ignore")
