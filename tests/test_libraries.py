"""Living beside the user's own threads, models and caches."""

import ast
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import cran_opt
from cran_opt import Instance, Operator
from cran_opt.algorithms.slicing import turns
from tests.support import RELAXED_RANGE, case


def run(script, **options):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_threads_can_reach_highs_together(monkeypatch):
    cells = [(6, 15, 9), (18, 18, 12), (12, 15, 12), (15, 6, 15), (12, 15, 12)]
    instance = Instance.from_sinr(
        sinr_db=[[db for db in cell for _ in range(12)] for cell in cells], owner=[0] * 12 + [1] * 12 + [2] * 12,
        operators=[Operator(name, revenue=revenue) for name, revenue in zip("ABC", (5, 7, 9), strict=True)],
        provider_weight=0, cloud_mbips=2.44, fronthaul_mbps=47.9,
    )  # fmt: skip
    monkeypatch.setattr(turns, "EXTENSIONS_PER_STAGE", turns.EXTENSIONS_PER_STAGE[:1])
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(cran_opt.solve, [instance] * 3):
            assert (result.status, result.solver) == ("optimal", "highs")
            assert result.objective == pytest.approx(251.2575, abs=3e-4)


def test_conic_in_threads_leaves_the_warnings_as_they_were(recwarn):
    cran_opt.solve(case("tiny"), "conic")  # importing a library may add a filter
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(cran_opt.solve, [case("small")] * 8, ["conic", "conic:scs"] * 4))
    assert warnings.filters == before and not recwarn.list
    assert [result.objective for result in results] == pytest.approx([RELAXED_RANGE["small"][0]] * 8, rel=1e-3)


def test_the_users_own_highs_model_may_set_its_threads_before_and_after():
    run("""
import cran_opt, highspy
network = cran_opt.load("baseline:tight-12")
for method, threads in (("exact", 3), ("relaxed", 5), ("exact", 7)):
    assert cran_opt.solve(network, method).status == "optimal"
    own = highspy.Highs()
    own.setOptionValue("threads", threads)
    assert own.maximize(own.addVariable(ub=2)) != highspy.HighsStatus.kError and own.getObjectiveValue() == 2
""")


KERNEL = """
from cran_opt.system.compiled import kernel

@kernel
def double(x: float) -> float:
    return 2 * x
"""


def test_a_damaged_or_unwritable_cache_only_costs_a_compile(tmp_path):
    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return "compiling" in run("import mine; assert mine.double(2) == 4", cwd=tmp_path, env=environment).stderr

    (tmp_path / "mine.py").write_text(KERNEL)
    assert compiles()
    for pattern in ("*.nbi", "*.nbc"):
        next(tmp_path.rglob(pattern)).write_bytes(b"")
        assert compiles()
    assert not compiles()
    (index := next(tmp_path.rglob("*.nbi"))).unlink()
    index.mkdir()
    assert compiles()


def test_a_cached_kernel_loads_without_the_compiler_or_else_in_numbas_own_way(tmp_path):
    def needs_compiler(first=""):
        code = f"import sys, mine; {first} assert mine.double(2) == 4; print('numba.np.linalg' in sys.modules)"
        return run(code, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).stdout.strip() == "True"

    (tmp_path / "mine.py").write_text(KERNEL)
    assert needs_compiler() and not needs_compiler()
    assert needs_compiler("del sys.modules['numba.core.runtime'].rtsys;")


def test_no_compiled_function_reads_what_another_file_of_ours_defines():
    """Numba's cache would keep the old value after that file is edited."""
    found = {}
    for path in Path(cran_opt.__file__).parent.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        imports = [node for node in tree.body if isinstance(node, ast.ImportFrom) and "cran_opt" in node.module]
        imported = {alias.asname or alias.name for node in imports for alias in node.names}
        for function in tree.body:
            if {"kernel", "helper"} & set(map(ast.unparse, getattr(function, "decorator_list", ()))):
                names = {node.id for line in function.body for node in ast.walk(line) if isinstance(node, ast.Name)}
                found[path.name, function.name] = names & imported
    assert len(found) > 10 and {place: names for place, names in found.items() if names} == {}


def test_the_process_of_the_milp_loads_scipys_statistics_only_on_demand():
    run("""
import sys
import cran_opt.algorithms.generic.pyomo_child
assert not {"scipy.integrate", "scipy.spatial", "scipy.stats"} & sys.modules.keys()
from pyomo.common.dependencies import scipy
assert scipy.stats.norm.cdf(0) == 0.5
""")
