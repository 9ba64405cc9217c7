"""Prepare counts."""

from ssrv.pp._count_cells import count_cells
from ssrv.pp._pseudobulk import pseudobulk

__all__ = ["count_cells", "pseudobulk"]
