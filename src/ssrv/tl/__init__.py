"""Fit Sparse SSRV, and work with a stored fit."""

from ssrv.tl._compare import compare
from ssrv.tl._gene_sets import gene_sets
from ssrv.tl._sensitivity import sensitivity
from ssrv.tl._sparse_ssrv import sparse_ssrv
from ssrv.tl._to_rank_genes_groups import to_rank_genes_groups

__all__ = ["compare", "gene_sets", "sensitivity", "sparse_ssrv", "to_rank_genes_groups"]
