"""Mutation testing, by mutmut, of the code that verdicts rest on. It works on a copy in build/mutation.

make mutation, or: python -m validation.mutation [PART ...]
"""

import argparse
import ast
import difflib
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from validation.record import table

ROOT = Path(__file__).parents[1]
# The choice of multipliers is left out, since a poor one only weakens a bound.
_BOUNDING = ("cells", "counts", "driver", "handoff", "incumbent", "lagrangian", "searches")
_EXACT = ["algorithms/incumbent.py", *(f"algorithms/slicing/{name}.py" for name in _BOUNDING)]
_GENERAL = [
    f"algorithms/exact/{name}.py" for name in ("driver", "folding", "handoff", "incumbent", "problem", "search")
]

# For each part, its files under cran_opt/ and its tests under tests/.
PARTS = {
    "checker": (["network/checker.py"], ["network/test_checker.py", "network/test_checker_open.py"]),
    "uplink-checker": (["uplink/checker.py"], ["uplink/test_model.py"]),
    "table-checker": (["tables/choice_table.py"], ["tables/test_choice_table.py"]),
    "limits": (["core/limits.py"], ["core/test_limits.py"]),
    "status": (
        ["methods/run.py", "core/model.py"],
        ["methods/test_status.py", "methods/test_run.py", "network/test_objective.py"],
    ),
    "exact": ([*_EXACT, "algorithms/pricing/knapsack.py"], ["algorithms/test_slicing_bounds.py"]),
    "general": (_GENERAL, ["algorithms/test_exact.py", "test_three_routes.py"]),
    "certificate": (["algorithms/slicing/certificate.py"], ["validation/test_verify_certificate.py"]),
}
# The functions to change, where the rest of a part's files reads input or is an interface.
_ONLY = {
    "status": ["*Model?gap__*", "*Model?proven__*", "*x__attempt_*", "*x__checked_*", "*x__judged_*"],
    "table-checker": ["*ChoiceTable?verify__*"],
}
_LEFT_DECORATED = {"classmethod", "staticmethod", "abstractmethod", "kernel", "helper"}


class _Undecorate(ast.NodeTransformer):
    """mutmut passes over decorated functions, so `@property` becomes `name = property(name)`. Numba's are left."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> list[ast.stmt]:
        decorators = [ast.unparse(decorator) for decorator in reversed(node.decorator_list)]
        if _LEFT_DECORATED.intersection(decorators):
            return [node]
        node.decorator_list = []
        return [node, *(ast.parse(f"{node.name} = {decorator}({node.name})").body[0] for decorator in decorators)]


def mutate(part: str) -> tuple[object, ...]:
    """Run one part's mutants. The changes that no test noticed go to survivors.txt in its folder."""
    files, tests = PARTS[part]
    folder = ROOT / "build" / "mutation" / part
    shutil.rmtree(folder, ignore_errors=True)
    for name in ("cran_opt", "tests", "validation"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in (folder / "cran_opt" / file for file in files):
        path.write_text(ast.unparse(_Undecorate().visit(ast.parse(path.read_text()))))
    settings = {
        "source_paths": ["cran_opt"],
        "only_mutate": [f"cran_opt/{file}" for file in files],
        "also_copy": ["validation"],
        "pytest_add_cli_args_test_selection": [f"tests/{file}" for file in tests],
        "timeout_multiplier": 3.0,
    }
    lines = ["[tool.mutmut]", *(f"{key} = {json.dumps(value)}" for key, value in settings.items())]
    (folder / "pyproject.toml").write_text("\n".join([(ROOT / "pyproject.toml").read_text(), *lines]))

    def mutmut(*arguments: str) -> str:
        command = [sys.executable, "-m", "mutmut", *arguments]
        return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout

    mutmut("run", *_ONLY.get(part, ()))
    fates = dict(line.strip().split(": ") for line in mutmut("results", "--all", "true").splitlines())
    fates = {name: fate for name, fate in fates.items() if fate != "not checked"}
    survivors = [name for name, fate in fates.items() if fate in ("survived", "no tests")]
    (folder / "survivors.txt").write_text("".join(_changes(folder / "mutants", survivors)))
    return part, len(fates), len(fates) - len(survivors), len(survivors), (folder / "survivors.txt").relative_to(ROOT)


def _changes(folder: Path, names: list[str]) -> Iterator[str]:
    """Each mutant's changed lines. `mutmut show` would parse its whole file again for every one."""
    for module, mutants in groupby(names, lambda name: name.rpartition(".")[0]):
        tree = ast.parse((folder / f"{module.replace('.', '/')}.py").read_text())
        bodies = {node.name: node.body for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        for name in mutants:
            function = name.rpartition(".")[2]
            pair = (bodies[key] for key in (f"{function.rpartition('_')[0]}_orig", function))
            diff = difflib.unified_diff(*(ast.unparse(ast.Module(body, [])).splitlines() for body in pair), n=0)
            yield "\n".join([f"# {name}", *list(diff)[3:], ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    rows = [mutate(part) for part in parser.parse_args().parts or PARTS]
    print(table(("Part", "Mutants", "Killed", "Survived", "Listed in"), rows))


if __name__ == "__main__":
    main()
