"""Run the tutorials, and store their outputs in them: `make notebooks`.

They download their data, unless the folder that SSRV_DATA_DIR names has it already.
"""

import os
import shutil
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"
# Runs before each notebook, and is not stored. A warning's usual first words are a path on this computer.
SET_UP = """
import warnings
warnings.filterwarnings("ignore", "IProgress not found")
warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\\n"
"""


def run(path: Path) -> None:
    """Replace the notebook's outputs."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SET_UP))
    with tempfile.TemporaryDirectory() as folder:
        if cache := os.environ.get("SSRV_DATA_DIR"):
            shutil.copytree(cache, Path(folder, "data"))
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, resources=resources, record_timing=False, coalesce_streams=True).execute()
    del notebook.cells[0]
    for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        # A progress bar wipes itself, and leaves a line of spaces.
        cell.outputs = [output for output in cell.outputs if not output.get("text", "").isspace()]
        for numbered in [cell, *cell.outputs]:
            if "execution_count" in numbered:
                numbered.execution_count = number
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # Any other backend than Jupyter's own would lose the figures.
    # The first pass compiles any kernels, and says so in its outputs.
    for path in 2 * sorted(NOTEBOOKS.glob("*.ipynb")):
        run(path)
