import os
import shutil

import pytest
from selenium import webdriver

import ssrv
from ssrv._report import figures
from tests._report.reading import Page

FLAGS = [
    "--headless",
    "--window-size=1200,900",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    """Headless Chromium that can reach no host."""
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root with its sandbox.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield chromium


@pytest.fixture
def report(browser, tmp_path):
    """Write the report of some data, and open it."""

    def opened(adata, **options):
        ssrv.io.write_report(adata, tmp_path / "report.html", **options)
        return Page(browser, tmp_path / "report.html", tmp_path)

    yield opened
    assert browser.get_log("browser") == []


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(figures, "of_contrast", lambda *_: [])
    monkeypatch.setattr(figures, "of_all", lambda _: [])
    monkeypatch.setattr(figures, "of_replicates", lambda _: None)


@pytest.fixture
def phone(browser):
    size = {"width": 390, "height": 844, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    yield
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
