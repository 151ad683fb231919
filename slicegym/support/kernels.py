"""Numba kernels, with a cache that follows their imports.

A kernel has the constants and kernels of other files compiled into it, but numba checks only the
kernel's own file. So ours are stamped with every file of the package that their module imports.
"""

import ast
import hashlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, compiled at first use and cached wherever a cache can be written."""
    if function is None:
        return partial(kernel, **options)
    compiled: Any = numba.njit(**options)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        try:
            compiled._cache = _StampedCache(function)
        except RuntimeError:
            _warn_of_no_cache()
    return compiled


class _StampedCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _stamp(function.__module__)
        # The version is compared before the index is unpickled, which a moved class would break.
        self._cache_file._version = (numba.__version__, stamp)
        self._cache_file._source_stamp = stamp

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs a compilation, not the episode.
            super().save_overload(sig, data)


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "no folder can be written to, so kernels are compiled anew in each process; "
        "set NUMBA_CACHE_DIR to one that can",
        stacklevel=3,
    )


@cache
def _stamp(module: str) -> str:
    """A digest of a module's source, and of all that it imports from its own package."""
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and getattr(sys.modules.get(name), "__file__", None):
            digests[name], imported = _read(name)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


@cache
def _read(name: str) -> tuple[bytes, list[str]]:
    module = sys.modules[name]
    source = Path(str(module.__file__)).read_bytes()
    root = name.partition(".")[0]
    ours = [each for each in _imports(source, module.__package__) if each.startswith(f"{root}.")]
    return hashlib.sha256(source).digest(), ours


def _imports(source: bytes, package: str | None) -> Iterator[str]:
    """What may be a module among the top-level imports, which alone a kernel can see."""
    # Parsing only as far as the first definition keeps start-up short.
    for marker in (b"\n@", b"\ndef ", b"\nclass "):
        source = source.partition(b"\n\n" + marker)[0]
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
