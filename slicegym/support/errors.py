"""Wording shared by the errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`: it offers the nearest, or all of them."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    hint = hint if choices else "there are none"
    return ValueError(f"unknown {kind} {name!r}; {hint}")


def describe_invalid(error: Any) -> str:
    """A pydantic ValidationError in one line that names each field."""
    return "; ".join(map(_describe_field, error.errors()))


def _describe_field(error: Any) -> str:
    name = ".".join(map(str, error["loc"]))
    if error["type"] != "value_error":
        return f"{name}: {error['msg'].lower()}, not {error['input']!r}"
    message = str(error["ctx"]["error"])
    return message if message.startswith(name) else f"{name}: {message}"
