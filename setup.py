"""Adds to the package what pyproject.toml cannot: the lessons' notebooks, and the script that rechecks certificates."""

from pathlib import Path

from setuptools import find_namespace_packages, setup
from setuptools.command.build_py import build_py


class WithVerifier(build_py):
    def run(self):
        super().run()
        if not self.editable_mode:
            self.copy_file("validation/verify_certificate.py", str(Path(self.build_lib, "cran_opt")))


setup(
    packages=[*find_namespace_packages(include=["cran_opt*"]), "cran_opt.lessons", "cran_opt.lessons.answers"],
    package_dir={"cran_opt.lessons": "docs/lessons"},
    cmdclass={"build_py": WithVerifier},
)
