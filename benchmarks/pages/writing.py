"""Put the findings of a full run into a checkout."""

from pathlib import Path

from benchmarks.findings import Picture, Section, Values
from benchmarks.pages.manual import manual_figures, manual_page
from benchmarks.pages.readme import comparison, with_comparison
from benchmarks.pages.results import results_page


def write_pages(sections: list[Section], checkout: Path) -> None:
    """Write the pages and their figures. All are made first, so that an error leaves the old ones whole."""
    values = {one.name: one.table for section in sections for one in section.all(Values)}
    readme = (checkout / "README.md").read_text(encoding="utf-8")
    compared = comparison(values["headline"], values["cohorts"], values["waiting"])
    texts = {
        "README.md": with_comparison(readme, compared),
        "docs/benchmarks.md": manual_page(sections, values),
        "benchmarks/RESULTS.md": results_page(sections),
    }
    files = {name: text.encode() for name, text in texts.items()}
    files |= {f"docs/figures/benchmark-{name}.png": png for name, png in manual_figures(values).items()}
    files |= {
        f"benchmarks/figures/{one.name}.png": one.png for section in sections for one in section.all(Picture)
    }
    for name, content in files.items():
        (checkout / name).parent.mkdir(parents=True, exist_ok=True)
        (checkout / name).write_bytes(content)
