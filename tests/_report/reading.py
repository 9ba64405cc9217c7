"""A reader of the report, and a study to read about."""

import base64
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import ssrv

PARAMS = {"min_mean": 5, "prior": 0.5, "method": "calibrated", "scale_model": "Hybrid()"}


def require(program):
    """Skip without this program, but not in CI, where a skip would hide that nothing was checked."""
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {program} on the PATH")


class Page:
    """The report as a reader handles it."""

    def __init__(self, browser, path, downloads, ready="#status"):
        self.browser, self.downloads = browser, downloads
        browser.execute_cdp_cmd(
            "Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)}
        )
        browser.get(path.as_uri())
        self.wait(lambda: self.text(ready))

    def wait(self, condition):
        return WebDriverWait(self.browser, 60, poll_frequency=0.02).until(lambda _: condition())

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def each(self, selector, attribute="textContent"):
        script = "return [...document.querySelectorAll(arguments[0])].map(each => each[arguments[1]])"
        return self.browser.execute_script(script, selector, attribute)

    def text(self, selector):
        return self.each(selector)[0]

    def column(self, number):
        return self.each(f"#table td:nth-child({number})")

    def press(self, selector):
        self.find(selector).send_keys(Keys.ENTER)

    def search(self, text):
        self.find("#search").send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text)

    def choose(self, label):
        Select(self.find("#contrast")).select_by_visible_text(label)
        self.wait(lambda: self.text("#table-title").endswith(label))

    def cells(self, title):
        return self.column(self.each("#table th").index(title) + 1)

    def show(self, feature):
        self.search(feature)
        self.press(f"#table tbody tr:nth-child({self.cells('Feature').index(feature) + 1})")

    def replicates(self):
        """Read each dot of the drawn feature, as a reader does by pointing at it."""
        found = [
            re.fullmatch(r"(.*): count (\S+), log₂ abundance (\S+).*", text).groups()
            for text in self.each("#feature .replicate")
        ]
        table = pd.DataFrame(found, columns=["replicate", "count", "log"]).set_index("replicate")
        return table.replace({",": "", "\N{MINUS SIGN}": "-"}, regex=True).astype(float)

    def save(self, selector, suffix):
        self.press(selector)
        return self.wait(
            lambda: [path for path in self.downloads.glob(f"*.{suffix}") if path.stat().st_size]
        )[0]

    def is_in_view(self, element):
        """Tell whether all of an element lies in the window, with nothing over its top or its bottom."""
        script = """
            const element = arguments[0], { left, right, top, bottom } = element.getBoundingClientRect();
            const isOnTop = (y) => element.contains(document.elementFromPoint((left + right) / 2, y));
            return left >= 0 && right <= innerWidth && isOnTop(top + 2) && isOnTop(bottom - 2);"""
        return self.browser.execute_script(script, element)

    def printed(self):
        """Return the text of the page as it prints on A4."""
        require("pdftotext")
        a4 = {"paperWidth": 8.27, "paperHeight": 11.69}
        pdf = base64.b64decode(self.browser.execute_cdp_cmd("Page.printToPDF", a4)["data"])
        return subprocess.run(
            ["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True, check=True
        ).stdout.decode()

    def missing_from_print(self):
        """List the headings and rows that do not print whole. A cell that was cut would break its row."""
        printed = "".join(self.printed().split())
        texts = self.each("tbody tr, th")
        assert len(texts) > 50
        return [text for text in texts if "".join(text.replace("log₂", "").split()) not in printed]


def tables_of(adata, folder, **options):
    """Write the workbook, and read its sheets."""
    ssrv.io.write_tables(adata, path := folder / "tables.xlsx", **options)
    sheets = pd.read_excel(path, sheet_name=None)
    path.unlink()  # The browser saves its own workbooks here.
    return sheets


def study():
    """Six pairs, in which the unchanged features differ a little, so that the two tiers do."""
    adata = ssrv.datasets.simulate(n_samples=12, n_features=300, noise=0.15)
    rng = np.random.default_rng(0)
    adata.X[6:] = rng.poisson(adata.X[6:] * 2 ** rng.normal(0, 0.3, adata.n_vars))
    adata.X[:6, 0], adata.X[6:, 0] = 0, [40, 55, 61, 30, 47, 52]
    adata.obs["mouse"], adata.obs["day"] = list("abcdef") * 2, np.repeat([0, 1, 2, 3], 3)
    return adata
