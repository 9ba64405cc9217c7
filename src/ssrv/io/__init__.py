"""Count files in, reports and tables out."""

from ssrv.io._read_counts import read_counts
from ssrv.io._write_report import write_report
from ssrv.io._write_tables import write_tables

__all__ = ["read_counts", "write_report", "write_tables"]
