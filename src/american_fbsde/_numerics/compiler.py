"""How this package compiles: one decorator, and a disk cache that cannot go stale."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching
from numpy.typing import NDArray

Array = NDArray[np.float64]
Arrays = tuple[Array, ...]
Indices = NDArray[np.intp]
Random = np.random.Generator
_PACKAGE = Path(__file__).parents[1]
_VERSIONS_KEPT = 4


def _cache_folder() -> str | None:
    """A writable folder named after the whole source, or None.

    Numba checks only a function's own file, so it would miss an edit to a callee elsewhere.
    """
    sources = sorted(_PACKAGE.rglob("*.py"))
    text = b"".join([numba.__version__.encode(), *(path.read_bytes() for path in sources)])
    digest = hashlib.sha256(text).hexdigest()[:16]
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    try:
        folder = Path(root or Path.home() / ".cache", "american-fbsde", digest)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    with suppress(OSError):  # another process may be pruning too
        folder.touch()
        versions = sorted(folder.parent.glob("[0-9a-f]" * 16), key=os.path.getmtime)
        for unused in versions[:-_VERSIONS_KEPT]:
            shutil.rmtree(unused)
    return str(folder)


_CACHE = _cache_folder()
_CACHING = {"CACHE_DIR": _CACHE}
if hasattr(numba.config, "CACHE_LOCATOR_CLASSES"):  # from numba 0.62

    class Locator(caching.UserProvidedCacheLocator):
        """Copies of the same source share their compiled code, wherever each is installed."""

        @classmethod
        def get_suitable_cache_subpath(cls, py_file: str) -> str:
            return os.path.relpath(os.path.dirname(py_file), _PACKAGE)

    _CACHING["CACHE_LOCATOR_CLASSES"] = f"{__name__}.Locator"


class ForgivingCache(caching.FunctionCache):
    """A cache only saves time. If a file is damaged or the disk is full, we compile afresh."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *key_and_code: Any) -> None:
        with suppress(Exception):
            super().save_overload(*key_and_code)


# Division without a zero check and fused multiply-adds let loops vectorise; no sum is reordered.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call. The compiled code releases the GIL, so threads run it in parallel."""
    config: Any = numba.config
    if config.DISABLE_JIT:  # compiled code overflows and divides by zero in silence
        return np.errstate(all="ignore")(function)
    users_settings = {name: getattr(config, name) for name in _CACHING}
    vars(config).update(_CACHING)
    try:
        compiled: Any = numba.njit(**_OPTIONS)(function)
        if _CACHE is not None:
            compiled._cache = ForgivingCache(function)  # where numba's cache=True puts its own
        return compiled
    finally:
        vars(config).update(users_settings)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a scalar helper into its callers, so that their loops can vectorise."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
