"""A TOML file that holds one environment's keywords."""

import re
import tomllib
from collections.abc import Container, Mapping
from copy import deepcopy
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ..support.ids import IDS, short_name
from ..support.text import printable
from . import limits
from .files import existing_file, read_utf8
from .messages import quoted, reading
from .topologies.catalogue import is_network_name

FORMAT = 1
INPUTS = ("topology", "trace")


@dataclass(frozen=True)
class Scenario:
    """An environment's short name and its keywords, whose paths are already resolved."""

    path: Path
    env: str
    keywords: Mapping[str, Any]

    def keywords_for(self, env_name: str, refused: Container[str] = ()) -> dict[str, Any]:
        if env_name != self.env:
            raise ValueError(
                f"{printable(str(self.path))}: is a scenario for {self.env}, not for {env_name}"
            )
        return deepcopy(dict(self.keywords))


def read_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario. Its topology and trace are read when the environment is made."""
    with reading("scenario", path) as notes:
        if not isinstance(path, str | PathLike):
            raise ValueError(f"expected the path of a TOML file, not {quoted(path)}")
        file = existing_file(path, limits.SCENARIO_BYTES)
        keywords = _parse(read_utf8(file, None, notes).decode())
        _check_format(keywords.pop("format", None))
        env = _environment_name(keywords.pop("env", None))
        if "scenario" in keywords:
            raise ValueError("a scenario cannot name another; remove the key scenario")
        for kind in keywords.keys() & INPUTS:
            keywords[kind] = _located(kind, keywords[kind], file.absolute().parent)
        return Scenario(file, env, keywords)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write paths with / or in single quotes" if re.search(r'"[^"\n]*\\', text) else ""
        raise ValueError(f"is not valid TOML: {error}{hint}") from None


def _check_format(version: object) -> None:
    if version is None:
        raise ValueError(f"has no format; start the file with the line format = {FORMAT}")
    if type(version) is int and version > FORMAT:
        raise ValueError(
            f"has format {version}, and this slicegym reads {FORMAT}; upgrade slicegym"
        )
    if type(version) is not int or version != FORMAT:
        raise ValueError(f"format must be the number {FORMAT}, not {quoted(version)}")


def _environment_name(env: object) -> str:
    if not isinstance(env, str):
        raise ValueError(f'needs a line like env = "broker"; choose from {", ".join(IDS)}')
    return short_name(env)


def _located(kind: str, source: object, folder: Path) -> Any:
    """A path, or a table of a path and options, with the path taken from the scenario's folder."""
    path = source.get("path") if isinstance(source, dict) else source
    if not isinstance(path, str) or not path:
        raise ValueError(f'{kind} must be a path, or a table with path = "..." and options')
    if is_network_name(path):
        return source
    located = str(folder / Path(path.replace("\\", "/")).expanduser())
    return source | {"path": located} if isinstance(source, dict) else located
