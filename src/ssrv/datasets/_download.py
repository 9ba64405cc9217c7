"""Files of public studies, fetched once from a pinned commit and checked against their hashes."""

import os
from pathlib import Path

_SERVER = "https://raw.githubusercontent.com"
_ALDEX2 = "ggloor/ALDEx_bioc/eb5a203850387bccbd6250e80954f6317e2e78e1/data"
_PASILLA = "bioc/pasilla/4cc6f81b09f71f3db279dac4164fe728f0c7dbb2/inst/extdata"
_VOOM_BY_GROUP = "YOU-k/voomByGroup/38c8abfba1d329dcef9d099bc0351f8f293ac307/data"
_MULEA = (
    "ELTEbioinformatics/GMT_files_for_mulea/601ed08c0e438dc2e8ca8d46c5297d7c8c7aca36/"
    "GMT_files/Homo_sapiens_9606"
)
_FILES = {
    "selex.txt.gz": (_ALDEX2, "eae3b31f6e9e7c8b9e9c035ca8fe9abbf0724ea06200a9117951dd680ade01d3"),
    "pasilla_gene_counts.tsv": (_PASILLA, "ea0dafbfcc600559644cfe7dd5cc8de809d631eb64ba3089aaa25c2fa0954dad"),
    "pasilla_sample_annotation.csv": (
        _PASILLA,
        "1844f871ca5d750f41685c73b87bd7dda291ec0d52304c1afb46a17ae88db745",
    ),
    "pbmc_pb.rds": (_VOOM_BY_GROUP, "19d474814a8e76183db1b334a4b03b5bb59bfa5db71c7b3837d8c50eee71b9fb"),
    "Pathways_Reactome_Homo_sapiens_GeneSymbol.gmt": (
        _MULEA,
        "da56b1b749750337911d90ae459cf3125bb01cb126ac7a05433a0fde95641bc1",
    ),
}


def fetch(name: str) -> Path:
    """Return the cached file, and download it first if it is absent or damaged."""
    import pooch

    folder, sha256 = _FILES[name]
    cache = Path(os.environ.get("SSRV_DATA_DIR") or pooch.os_cache("ssrv")).expanduser()
    mirror = os.environ.get("SSRV_DATA_URL")
    url = f"{mirror.rstrip('/')}/{name}" if mirror else f"{_SERVER}/{folder}/{name}"
    try:
        return Path(pooch.retrieve(url, f"sha256:{sha256}", fname=name, path=cache))
    except PermissionError as error:
        raise PermissionError(f"Cannot write to '{cache}'. Set SSRV_DATA_DIR to another folder.") from error
    except OSError as error:
        raise ConnectionError(
            f"Could not download {url} ({type(error).__name__}). If this computer is offline, fetch the file "
            f"elsewhere and put it in '{cache}'. `datasets.pbmc` and `datasets.simulate` need no network."
        ) from error
    except ValueError as error:
        raise ValueError(
            f"What came from {url} fails its checksum, and was discarded. A proxy may have changed it: "
            f"try again, or fetch the file elsewhere and put it in '{cache}'."
        ) from error
