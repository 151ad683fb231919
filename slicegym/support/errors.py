"""Wording shared by the errors that users see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real
from typing import Any


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`: it offers the nearest, or all of them."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    hint = hint if choices else "there are none"
    return ValueError(f"unknown {kind} {name!r}; {hint}")


def whole_number(name: str, value: Any, least: int, most: float = float("inf")) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`."""
    if not isinstance(value, Real) or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    number = int(value)  # type: ignore[call-overload]
    if not least <= number <= most:
        limit = f"at least {least}" if number < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {limit}, not {number:,}")
    return number


@contextmanager
def refused_as(message: str) -> Iterator[None]:
    """Reading a damaged file can raise any exception. This turns each into one that says so."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(message) from error


def describe_invalid(error: Any) -> str:
    """A pydantic ValidationError in one line that names each field."""
    return "; ".join(map(_describe_field, error.errors()))


def _describe_field(error: Any) -> str:
    name = ".".join(map(str, error["loc"]))
    if error["type"] != "value_error":
        return f"{name}: {error['msg'].lower()}, not {error['input']!r}"
    message = str(error["ctx"]["error"])
    return message if message.startswith(name) else f"{name}: {message}"
