"""What every page has: a template, filled in, with its style and its script inside it."""

import base64
import hashlib
from collections.abc import Iterable
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from ssrv._report.wording import for_reader
from ssrv.pl._drawing import findings, wording


def fill(template: str, scripts: Iterable[str], **values: object) -> str:
    """Return a page's HTML. It may run no script but these, and load nothing."""
    script = "".join(map(_asset, ("saving.js", *scripts)))
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(thousands="{:,.0f}".format, for_reader=for_reader)
    return environment.get_template(template).render(
        findings=findings,
        wording=wording,
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **values,
    )


def _asset(name: str) -> str:
    return (files("ssrv._report") / "assets" / name).read_text(encoding="utf-8")
