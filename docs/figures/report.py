"""Draw report.png, a picture of the report of the pasilla study. It needs Chromium and its driver."""

import io
import os
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from selenium import webdriver
from selenium.webdriver.support.ui import WebDriverWait

import ssrv

WIDTH, HEIGHT = 1200, 1610
PASILLA_GENE = "FBgn0261552"

adata = ssrv.datasets.pasilla()
ssrv.tl.sparse_ssrv(adata, "condition", reference="untreated", covariates=["library_type"])

options = webdriver.ChromeOptions()
options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
for flag in ["--headless", "--hide-scrollbars", "--host-resolver-rules=MAP * ~NOTFOUND"]:
    options.add_argument(flag)
if hasattr(os, "geteuid") and os.geteuid() == 0:
    options.add_argument("--no-sandbox")  # Chromium does not start as root with its sandbox.
service = webdriver.ChromeService(shutil.which("chromedriver"))

with tempfile.TemporaryDirectory() as folder, webdriver.Chrome(options, service) as browser:
    page = Path(folder) / "report.html"
    ssrv.io.write_report(adata, page, title="Knockdown of pasilla")
    size = {"width": WIDTH, "height": HEIGHT, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(page.as_uri())
    WebDriverWait(browser, 30).until(lambda _: browser.find_element("id", "status").text)
    browser.find_element("id", "search").send_keys(PASILLA_GENE)
    browser.find_element("css selector", "#table tbody tr").click()
    browser.execute_script("scrollTo(0, 0)")
    picture = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")

picture.quantize(128, Image.Quantize.FASTOCTREE).save(Path(__file__).with_suffix(".png"), optimize=True)
