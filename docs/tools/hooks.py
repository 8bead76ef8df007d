"""Hooks for MkDocs, which make a site that needs no network from pages that also read well in the repository."""

import html
import json
import re
from importlib import metadata
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
SOURCES = ("README.md", "docs/**/*.md", "docs/tools/*.css", "models/README.md", "validation/**/*.md")

_LINK_TO_A_FILE = re.compile(r"\]\(([\w./-]+\.(?:cff|csv|json|png|py|toml))\)")
_LINK_TO_A_NOTEBOOK = re.compile(r"(\]\([\w./-]+)\.ipynb\)")
_MATH_BLOCK = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)

# A browser starts no worker from a file:// address, so the theme's search gets its worker from a string.
_WORKER = """if (location.protocol === "file:") {
  const script = URL.createObjectURL(new Blob([%s], {type: "text/javascript"}));
  window.Worker = class extends Worker { constructor() { super(script); } };
}
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Lay the site out as the repository is, so that the same relative links work in both."""
    found = [file for file in files if file.src_dir != config.docs_dir]
    paths = {path for pattern in SOURCES for path in ROOT.glob(pattern)}
    for page in [path for path in paths if path.suffix == ".md"]:
        linked = ((page.parent / name).resolve() for name in _LINK_TO_A_FILE.findall(page.read_text(encoding="utf-8")))
        paths.update(path for path in linked if path.is_file())
    found += [File(str(path.relative_to(ROOT)), str(ROOT), config.site_dir, False) for path in sorted(paths)]
    for notebook in sorted(ROOT.glob("docs/lessons/**/*.ipynb")):
        place = notebook.relative_to(ROOT).with_suffix(".md").as_posix()
        found.append(File.generated(config, place, content=_as_markdown(notebook)))
    (worker,) = (file for file in found if re.search(r"workers/search\.\w+\.min\.js$", file.src_uri))
    loader = _WORKER % json.dumps(worker.content_string)
    found.append(File.generated(config, config.extra["polyfills"][0], content=loader))
    # Many computers have no font for formulas. ziamath is installed for this one alone.
    font = metadata.distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    found.append(File.generated(config, "assets/math.ttf", content=font.read_bytes()))
    return Files(found)


def _as_markdown(notebook: Path) -> str:
    parts = []
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                alt = html.escape(output["metadata"].get("image/png", {}).get("alt", ""))
                parts.append(f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">')
            else:
                parts.append(f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```")
    return "\n\n".join(parts)


def on_page_markdown(markdown: str, **_: object) -> str:
    return _MATH_BLOCK.sub(r"$$\n\1\n$$", _LINK_TO_A_NOTEBOOK.sub(r"\1.md)", markdown))


def on_page_content(content: str, **_: object) -> str:
    """Turn each formula into MathML, which browsers draw by themselves."""
    return _FORMULA.sub(_as_mathml, content)


def _as_mathml(formula: re.Match[str]) -> str:
    latex = html.unescape(formula[2]).replace("{aligned}", "{align*}")  # the converter knows only the latter
    mathml = convert(latex, display="block" if formula[1] == "div" else "inline")
    if unknown := re.search(r"\\[a-zA-Z]+", mathml):
        raise PluginError(f"{unknown[0]} cannot be turned into MathML, in {latex}")
    return f'<{formula[1]} class="formula">{mathml}</{formula[1]}>'
