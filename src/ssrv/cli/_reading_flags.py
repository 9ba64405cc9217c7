"""The flags that stand for the options of `io.read_counts`."""

from ssrv.cli._flags import Flags, many, one

READING: dict[str, Flags] = {
    "reading tables": {
        "features_in": (
            "where the features are, if the metadata does not tell",
            {"choices": ["rows", "columns"], "default": "rows"},
        ),
        "annotations": ("columns that hold numbers but not counts", many("COLUMN", default=[])),
        "samples": (
            "'metadata' leaves out the samples that the metadata lacks",
            {"choices": ["all", "metadata"], "default": "all"},
        ),
        "missing": (
            "'zero' reads empty cells of counts as 0",
            {"choices": ["error", "zero"], "default": "error"},
        ),
        "sheet": ("the workbook's sheet of counts", one("NAME")),
        "metadata_sheet": ("the workbook's sheet of samples", one("NAME")),
        "decimal": ("the decimal mark, where the numbers do not tell", one("MARK", choices=[".", ","])),
        "encoding": ("the code page of text that is not Unicode, such as cp1251", one("NAME")),
    },
    "reading the results of other tools": {
        "strand": (
            "the counts to take from the files of STAR or the GDC",
            {"choices": ["auto", "unstranded", "forward", "reverse"], "default": "auto"},
        ),
        "rank": ("the one taxonomic rank to keep or to sum to, such as genus", one("RANK")),
        "genome": ("the genome to read from a Cell Ranger file that has several", one("NAME")),
    },
}
