"""Print pip constraints for the oldest versions that pyproject.toml allows.

Packages named as arguments keep their version from constraints.txt.
"""

import re
import sys
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).parent.parent


def lower_bounds():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    needed = project["dependencies"] + extras["train"] + extras["ray"]
    return dict(re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", each).groups() for each in needed)


if __name__ == "__main__":
    tested = dict(re.findall(r"(\S+)==(\S+)", (CHECKOUT / "constraints.txt").read_text("utf-8")))
    for name, version in lower_bounds().items():
        print(f"{name}=={tested[name] if name in sys.argv[1:] else version}")
