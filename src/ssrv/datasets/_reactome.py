"""Human pathways, as gene sets."""

import pandas as pd

from ssrv._gene_sets.reading import read_sets
from ssrv.datasets._download import fetch


def reactome() -> pd.DataFrame:
    """Download Reactome's 2,401 human pathways, with their genes as symbols.

    This is version 84 of Reactome (CC0), in the GMT file that the authors of the R package mulea made of it.

    The file is cached as that of :func:`~ssrv.datasets.selex` is.

    Returns
    -------
    pandas.DataFrame
        A row for each pathway and gene, in decoupler's columns `source` and `target`. A pathway goes by its
        name, to which its ID is added where two have the same name.

    See Also
    --------
    ssrv.tl.gene_sets : Tests these sets, or those of any GMT file.

    Examples
    --------
    >>> import ssrv
    >>> pathways = ssrv.datasets.reactome()  # doctest: +SKIP
    >>> ssrv.tl.gene_sets(adata, pathways)  # doctest: +SKIP
    """
    sets = read_sets(fetch("Pathways_Reactome_Homo_sapiens_GeneSymbol.gmt"))
    names = pd.Index(sets.descriptions)
    names = names.where(~names.duplicated(keep=False), names + " (" + sets.names + ")")
    rows, columns = sets.weights.nonzero()
    return pd.DataFrame({"source": names[rows], "target": sets.genes[columns]})
