import logging

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from ssrv._gene_sets.matching import match_sets
from ssrv._gene_sets.reading import read_sets

IDS, SYMBOLS = [f"ENSG{n:011}" for n in range(40)], [f"Gene{n}" for n in range(40)]


def match(genes, names, gene_symbols=None, **var):
    adata = AnnData(np.ones((1, len(names))), var=pd.DataFrame(var, index=names))
    return match_sets(read_sets({"set": genes}), adata, gene_symbols)


def test_versions_are_ignored_on_both_sides_and_count_once(caplog):
    with caplog.at_level(logging.INFO, "ssrv"):
        found = match(["ENSG01.4", "ENSG01.5", "NM_02", "ENSG09"], ["ENSG01", "NM_02.3", "ENSG03.1"])
    assert found.weights.toarray().tolist() == [[1, 1, 0]]
    assert "2 of the 3 names" in caplog.text


def test_other_names_keep_their_dots():
    found = match(["SPAC212.11"], ["SPAC212.11", "SPAC212.12", "SPAC212"])
    assert found.weights.toarray().tolist() == [[1, 0, 0]]


def test_symbols_may_repeat_or_be_missing_and_the_ids_still_match():
    found = match({"X": -2, "c": 1}, ["a", "b", "c", "d"], "symbol", symbol=["X", "X", None, "Y"])
    assert found.weights.toarray().tolist() == [[-2, -2, 1, 0]]
    assert found.names.tolist() == ["X", "X", "c", "Y"]


def test_entrez_ids_match_a_column_that_gaps_made_float():
    found = match(["7157"], ["a", "b"], "entrez", entrez=[np.nan, 7157])
    assert found.weights.toarray().tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("genes", "names", "var", "cause"),
    [
        (SYMBOLS, IDS, {"length": 1.5, "name": SYMBOLS}, "gene_symbols='name'.* matches 40"),
        (SYMBOLS, IDS, {}, "look like gene symbols and Ensembl IDs"),
        ([name.upper() for name in SYMBOLS], SYMBOLS, {}, "40 would match .* another species"),
        ([name.upper() for name in SYMBOLS], IDS, {"name": SYMBOLS}, r"var\['name'\].* another species"),
    ],
)
def test_without_a_match_it_names_the_likely_cause(genes, names, var, cause):
    with pytest.raises(ValueError, match=f"0 of the 40 names.*{cause}"):
        match(genes, names, **var)


def test_few_matches_warn_but_a_small_panel_does_not(recwarn):
    match(SYMBOLS, SYMBOLS[:2])
    assert not recwarn
    with pytest.warns(UserWarning, match="Only 1 of the 40 names.*gene_symbols='name'"):
        match(SYMBOLS, [SYMBOLS[0], *IDS[1:]], name=SYMBOLS)
