"""Adds the lessons' notebooks to the package, which pyproject.toml cannot do beside finding the packages."""

from setuptools import find_namespace_packages, setup

setup(
    packages=[*find_namespace_packages(include=["cran_opt*"]), "cran_opt.lessons", "cran_opt.lessons.answers"],
    package_dir={"cran_opt.lessons": "docs/lessons"},
)
