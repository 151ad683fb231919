"""An evaluation's results as a table and as files."""

import csv
import io
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..support.files import parse_versioned, plain, to_json, write_text
from ..support.folders import claimed
from .results import PolicyResult, Results
from .tables import report_table

FORMAT = 1


class Report(Results):
    """Policies compared on identical episodes. Print it for a table."""

    def __str__(self) -> str:
        return report_table(self)

    def to_dict(self) -> dict[str, Any]:
        policies = {label: asdict(result) for label, result in self.policies.items()}
        return plain({"format": FORMAT, **vars(self), "policies": policies})

    def to_csv(self) -> str:
        """A row for each policy and episode."""
        names = list(dict.fromkeys(name for r in self.policies.values() for name in r.metrics))
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["format", "policy", "seed", "return", "bound", *map(_inert, names)])
        for label, result in self.policies.items():
            for i, seed in enumerate(self.seeds):
                bound = "" if self.bound is None else self.bound[i]
                metrics = [result.metrics[n][i] if n in result.metrics else "" for n in names]
                writer.writerow([FORMAT, _inert(label), seed, result.returns[i], bound, *metrics])
        return text.getvalue()

    def save(self, folder: str | PathLike[str]) -> None:
        """Write results.json, episodes.csv and returns.png into a new or empty folder."""
        with claimed(Path(folder), "choose another") as held:
            self.write(held)

    def write(self, folder: Path) -> None:
        """`save`, into a folder that the caller holds."""
        from .plots import plot_returns, save_figure

        write_text(folder / "results.json", to_json(self.to_dict()))
        write_text(folder / "episodes.csv", self.to_csv())
        save_figure(plot_returns(self), folder / "returns.png")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Report":
        """Open a results.json, or the folder that holds one."""
        file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
        document = parse_versioned(file.read_bytes(), file, "report", FORMAT)
        try:
            policies = {
                label: PolicyResult(
                    np.array(result["returns"], float),
                    {name: np.array(values, float) for name, values in result["metrics"].items()},
                    result["seconds_per_decision"],
                    result["control"],
                )
                for label, result in document["policies"].items()
            }
            bound = None if document["bound"] is None else np.array(document["bound"], float)
            rest = {name: document[name] for name in ("env", "seeds", "keywords", "version")}
            rest["guarantees"] = dict(document.get("guarantees", {}))
        except KeyError as missing:
            raise ValueError(f"{file} is not a slicegym report: it lacks {missing}") from None
        except (AttributeError, TypeError, ValueError):
            raise ValueError(f"{file} is not a slicegym report, or is damaged") from None
        return cls(policies=policies, bound=bound, **rest)


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
