"""The page as one text, with its scripts, its style and its data inside."""

import json
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files

from ..._json import plain
from ...analysis.ensembles import Ensemble
from ...analysis.findings import Findings
from ...analysis.short_answer import Line, to_act_on
from ..templates import rendered
from .content import Content

_LIBRARIES = {"d3.min.js": "LICENSE-d3", "plot.umd.min.js": "LICENSE-plot"}


@dataclass(frozen=True, repr=False)
class Page:
    """``html`` is the text of explore.html. A notebook shows it in a frame."""

    html: str

    def __repr__(self) -> str:
        return f"<explore.html, {len(self.html) / 1e6:.1f} MB>"

    def _repr_html_(self) -> str:
        return (
            '<iframe title="Explore the answer" sandbox="allow-scripts allow-downloads" '
            f'style="width: 100%; height: 56rem; border: 0" srcdoc="{escape(self.html)}"></iframe>'
        )


def explore_page(findings: Findings, found: Sequence[Ensemble], answer: Sequence[Line]) -> Page:
    content, folder = Content(findings, found), files(__package__)
    modules = {
        script.name.removesuffix(".js"): script.read_text(encoding="utf-8")
        for script in sorted((folder / "scripts").iterdir(), key=lambda script: script.name)
        if script.name.endswith(".js")
    }
    modules["formulas"] = (
        f'import {{ interpolate }} from "numbers";export default [{",".join(content.formulas)}];'
    )
    imports = {
        name: f"data:text/javascript;charset=utf-8;base64,{b64encode(code.encode()).decode()}"
        for name, code in modules.items()
    }
    html = rendered(
        "explore/page.html.jinja",
        title=findings.summary["title"],
        answer=answer,
        warnings=to_act_on(findings.summary),
        style=_text("page.css"),
        libraries=[
            f"/*\n{_text('vendor', licence)}*/\n{_text('vendor', code)}"
            for code, licence in _LIBRARIES.items()
        ],
        imports=json.dumps({"imports": imports}),
        data=json.dumps(plain(content.data), separators=(",", ":")).replace("<", "\\u003c"),
    )
    return Page(html)


def _text(*path: str) -> str:
    return files(__package__).joinpath(*path).read_text(encoding="utf-8")
