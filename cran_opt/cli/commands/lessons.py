"""Write the lessons and their answers as Jupyter notebooks.

cran-opt lessons course
pip install jupyterlab && jupyter lab course
"""

import argparse
import posixpath
import re
from pathlib import Path

import cran_opt
from cran_opt.messages import counted, notice, tell
from cran_opt.system.atomic import write_text

COMMON = ()

_LINK_TO_THE_MANUAL = re.compile(r"\[([^\[\]]+)\]\((\.\./[^)#]+)[^)]*\)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="where they go; a file that is already there is kept")


def run(args: argparse.Namespace) -> int:
    source, written = _notebooks(), 0
    for path in [source / "README.md", *sorted(source.glob("*.ipynb")), *sorted(source.glob("answers/*.ipynb"))]:
        target = Path(args.folder, path.relative_to(source))
        text = _LINK_TO_THE_MANUAL.sub(_in_words, path.read_text(encoding="utf-8"))
        if not target.is_file():
            write_text(target, text)
            written += 1
        elif target.read_bytes() != text.encode():
            notice(f"kept {target}, which differs from this version's: move it away to get a fresh copy")
    tell(f"wrote {counted(written, 'file')} to {args.folder}; start at README.md")
    return 0


def _notebooks() -> Path:
    """An installed package holds them, and a clone has them in its manual."""
    package = Path(cran_opt.__file__).parent
    return package / "lessons" if (package / "lessons").is_dir() else package.parent / "docs" / "lessons"


def _in_words(link: re.Match[str]) -> str:
    """The manual is not copied with the lessons, so a link to it would lead nowhere."""
    return f"{link[1]} (`{posixpath.normpath(f'docs/lessons/{link[2]}')}` in cran-opt's repository)"
