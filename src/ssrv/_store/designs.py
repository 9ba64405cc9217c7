"""Each contrast's `Design` as flat arrays, in which a part that several contrasts share stands once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssrv._model.problem import Design

_PARTS = ("matrix", "contrast", "ridge", "subjects", "correlation", "blocks", "overfit")


def pack_designs(designs: Sequence[Design]) -> dict[str, np.ndarray]:
    """Return all `values`, and for each part the start and stop of each contrast's. Absent ones are empty."""
    spans = np.zeros((len(_PARTS), len(designs), 2), np.int64)
    known: dict[bytes, tuple[int, int]] = {}
    end = 0
    for name, of_part in zip(_PARTS, spans, strict=True):
        for design, span in zip(designs, of_part, strict=True):
            if (part := getattr(design, name)) is not None:
                span[:] = known.setdefault(np.asarray(part, float).tobytes(), (end, end + np.size(part)))
                end = max(end, span[1])
    return {"values": np.frombuffer(bytearray().join(known)), **dict(zip(_PARTS, spans, strict=True))}


def unpack_design(packed: Mapping[str, Any], row: int, n_replicates: int) -> Design:
    """Return the design of the contrast in this row."""

    def part(name: str, shape: tuple[int, ...] = (-1,), dtype: type = float) -> Any:
        start, stop = packed[name][row]
        return np.array(packed["values"][start:stop], dtype).reshape(shape) if stop > start else None

    return Design(
        matrix=part("matrix", (n_replicates, -1)),
        contrast=part("contrast"),
        ridge=part("ridge"),
        subjects=part("subjects", dtype=np.int64),
        correlation=part("correlation", (n_replicates, -1)),
        blocks=part("blocks", dtype=np.int64),
        overfit=part("overfit").item(),
    )
