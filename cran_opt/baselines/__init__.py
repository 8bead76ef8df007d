"""Named instances with published optima. `cran_opt.load("baseline:NAME")` reads one."""

from pathlib import Path

from cran_opt.messages import unknown

FOLDER = Path(__file__).parent


def names() -> list[str]:
    """The names of all baseline instances."""
    return sorted(file.stem for file in FOLDER.glob("*.json"))


def path(name: str) -> Path:
    """The instance file of a baseline."""
    if name not in names():
        raise unknown("baseline", name, names())
    return FOLDER / f"{name}.json"
