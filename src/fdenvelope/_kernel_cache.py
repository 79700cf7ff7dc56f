"""Numba's disk cache, with two changes that it has no options for."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first load its whole compiler, which takes longer than a small job."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba watches only a kernel's own file, and would keep old copies of inlined steps."""
        steps = [one.py_func for one in self._py_func.__globals__.values() if _is_compiled(one)]
        sources = sorted({step.__code__.co_filename for step in steps})
        return super()._index_key(signature, codegen), tuple(map(os.path.getmtime, sources))


def _is_compiled(value: object) -> bool:
    return hasattr(type(value), "enable_caching")


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Where no folder is writable, each process compiles for itself."""
    with suppress(RuntimeError):
        dispatcher.enable_caching()
        if all(hasattr(FunctionCache, name) for name in ("_load_overload", "_index_key")):
            dispatcher._cache = KernelCache(function)
