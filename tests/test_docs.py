"""Runs the manual. A page's `python` and `sh` blocks run in order in one folder; a block with a title is a file.

An `output` block is what the block before it prints. Seconds may differ, and a line of three dots stands for any lines.
"""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import cran_opt
from docs.tools import reference
from tests import examples

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("docs/internals/*.md"))]
_BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)

_FIRST_SCREEN = ("sh", "", "cran-opt compare\n")


def blocks(page):
    """The slow first screen leaves no file, so only today's README runs it."""
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in found if block != _FIRST_SCREEN or page in PAGES]


def pages_in(*languages):
    """Today's pages with such examples, and each released page whose examples no other page runs word for word."""
    found = {}
    for page in [*PAGES, *sorted(ROOT.glob("tests/released/*/manual/*"), reverse=True)]:
        steps = [block for block in blocks(page) if block[1] or block[0] in languages]
        if any(block[0] in languages for block in steps) and not any(is_among(steps, run) for run in found.values()):
            found[page] = steps
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(ROOT)))


def is_among(steps, others):
    """Whether `others` has all the steps, in their order."""
    rest = iter(others)
    return all(step in rest for step in steps)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs GNU Octave")
@pages_in("matlab")
def test_the_matlab_guide_runs_in_octave(page, tmp_path):
    for _, title, code in blocks(page):
        with (tmp_path / (title or "guide.m")).open("a") as stream:
            stream.write(code)
    command = ["octave", "--no-gui", "--norc", "--no-history", "guide.m"]
    run = subprocess.run(command, cwd=tmp_path, env=examples.ENVIRONMENT, capture_output=True, text=True)
    assert run.returncode == 0 and "1000 feasible, mean gap" in run.stdout, run.stdout[-2000:] + run.stderr[-4000:]


@pages_in("python", "sh")
def test_examples_run(page, tmp_path):
    status, printed, errors = examples.run(blocks(page), tmp_path)
    assert status == 0, "".join(printed)[-2000:] + errors[-4000:]
    for (language, _, shown), before in zip(blocks(page)[1:], printed, strict=False):
        assert language != "output" or is_shown(before, shown), before


def test_the_function_in_the_readme_is_feasible_on_the_default_drop():
    namespace = {}
    exec(next(code for _, title, code in blocks(ROOT / "README.md") if title == "mine.py"), namespace)
    drop = cran_opt.generate()
    report = cran_opt.check(drop, namespace["allocate"](drop))
    assert drop.dead.any() and report.feasible and 0 < report.gap < 1


def is_shown(printed, shown):
    def untimed(text):
        return re.sub(r"(?m)(?<=%) +\d+\.\d{3}$", "", text)

    return re.fullmatch("(?:.*\n)*".join(map(re.escape, untimed(shown).split("...\n"))), untimed(printed))


def test_only_seconds_and_dots_may_differ_from_the_output():
    printed = "first\nmine  1.50%   0.123\nlast\n"
    assert is_shown(printed, "...\nmine  1.50%  10.000\n...\n")
    assert not is_shown(printed, "...\nmine  1.51%   0.123\n...\n") and not is_shown(printed, "first\n")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", _BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [
        *PAGES,
        *sorted(ROOT.glob("docs/reference/*.md")),
        *(page for folder in ("docs/lessons", "models", "validation") for page in sorted(ROOT.glob(f"{folder}/*.md"))),
    ],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)", _BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = [(page.parent / name if name else page, anchor) for name, anchor in links]
    assert [(str(to), at) for to, at in targets if not to.exists() or (at and at not in anchors(to))] == []


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_current(name):
    assert (reference.FOLDER / name).read_text(encoding="utf-8") == reference.PAGES[name](), "run make docs"


def test_every_public_name_is_in_the_reference_and_in_the_overview():
    api, overview = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("reference/api.md", "commands.md"))
    assert [name for name in cran_opt.__all__ if f"### `{name}`" not in api or f"`{name}`" not in overview] == []

    for name in ("__version__", "formulations", "testing.assert_within_gap", "baselines.names", "network.link"):
        assert f"`cran_opt.{name}" in api


def test_every_command_and_option_is_in_the_reference():
    text, overview = (
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("reference/commands.md", "commands.md")
    )
    for name, parser in reference.subcommands().items():
        assert f"## `cran-opt {name}`" in text and f"| `{name} " in overview
        flags = set(re.findall(r"^  (--[\w-]+)", parser.format_help(), re.MULTILINE))
        assert flags <= set(re.findall(r"^\| `(--[\w-]+)", text, re.MULTILINE))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_site_shows_formulas_and_searches_from_files_alone(tmp_path):
    build = subprocess.run(["mkdocs", "build", "-d", tmp_path], cwd=ROOT, env=examples.ENVIRONMENT, capture_output=True)
    assert build.returncode == 0, build.stderr.decode()
    failed = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.on("requestfailed", lambda request: failed.append(request.url))
        page.goto((tmp_path / "docs" / "model.html").as_uri())
        assert page.locator("math mfrac").count() and "$" not in page.inner_text("article")
        page.get_by_role("textbox", name="Search").press_sequentially("headroom")
        page.locator(".md-search-result__link[href*='uplink.html']").first.wait_for()
    assert failed == []
