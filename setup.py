"""Install `baselines/` and `agents/` inside `slicegym`: both bare names are taken elsewhere."""

from setuptools import find_packages, setup

NESTED = ["baselines", "agents"]

setup(
    packages=find_packages(include=["slicegym*"])
    + [f"slicegym.{name}" for name in find_packages(include=[f"{top}*" for top in NESTED])],
    package_dir={"slicegym": "slicegym"} | {f"slicegym.{top}": top for top in NESTED},
)
