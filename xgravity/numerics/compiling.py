"""Compile a kernel when it is first needed, and keep it on disk. Trouble costs only time."""

import gc
import hashlib
import logging
import platform
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

_SOURCES = ("numerics", "models")  # the folders whose code can end up in a kernel
_compiling = threading.RLock()


class Kernel:
    """The function ``solve_batch`` of a module. Nothing is imported early, as numba is slow to."""

    def __init__(self, module: str) -> None:
        self._name = module
        self._function: Any = None
        self._is_settled = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self._name,)  # another process has its own processor

    @cached_property
    def module(self) -> Any:
        """Import the module; return None if numba is switched off, or cannot be used."""
        try:
            with _without_collecting():
                import numba

                return None if numba.config.DISABLE_JIT else import_module(self._name)
        except Exception as error:
            _do_without(error)
            return None

    def is_compiled(self) -> bool:
        """Return whether a solve will start without a wait for the compiler."""
        if self._is_settled or not self.module:
            return True
        with suppress(Exception):
            return _Stored(self._dispatcher(cache=True)).is_intact()
        return False

    def compiled(self, idle_arguments: Callable[[], tuple[Any, ...]]) -> Any:
        """Compile the function by a call that has nothing to do; return None if that fails."""
        with _compiling:
            if not self._is_settled:
                with _without_collecting():
                    self._function = self._compile(idle_arguments())
                self._is_settled = True
        return self._function

    def _compile(self, arguments: tuple[Any, ...]) -> Any:
        function = None
        with suppress(Exception):
            function = self._dispatcher(cache=True)
            stored = _Stored(function)
            if not (is_intact := stored.is_intact()):
                stored.discard()
            function(*arguments)
            if not is_intact or function.stats.cache_misses:
                stored.seal()
        if function is not None and function.signatures:  # even if it could not be written
            return function
        try:
            function = self._dispatcher(cache=False)
            function(*arguments)
        except Exception as error:
            _do_without(error)
            return None
        return function

    def _dispatcher(self, cache: bool) -> Any:
        import numba

        from xgravity.numerics.packs import OPTIONS

        # numba names its files after the function. It watches one source file only, and can mix
        # up the code of two kinds of processor that write to one folder.
        function = self.module.solve_batch
        function.__qualname__ = f"{function.__name__}_{_digest()}"
        return numba.njit(nogil=True, cache=cache, **OPTIONS)(function)


class _Stored:
    """A function's files in numba's cache, with a checksum: damaged machine code can crash."""

    def __init__(self, function: Any) -> None:
        self._folder, self._name = Path(function.stats.cache_path), function.py_func.__qualname__
        self._seal = self._folder / f"{self._name}.sha256"

    def is_intact(self) -> bool:
        with suppress(OSError):
            return self._seal.read_bytes() == self._checksum()
        return False

    def seal(self) -> None:
        self._seal.write_bytes(self._checksum())

    def discard(self) -> None:
        for path in self._files():
            path.unlink(missing_ok=True)

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*{self._name}*.nb[ci]"))

    def _checksum(self) -> bytes:
        return hashlib.sha256(b"".join(path.read_bytes() for path in self._files())).digest()


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the collection of cycles, which would take a sixth of numba's time and free little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _digest() -> str:
    """Hash everything that machine code depends on."""
    import numba
    from llvmlite import binding

    package, config = Path(__file__).parents[1], numba.config
    sources = sorted(path for folder in _SOURCES for path in (package / folder).rglob("*.py"))
    target = [numba.__version__, platform.python_version(), binding.get_process_triple()]
    target += [binding.get_host_cpu_name(), config.CPU_NAME, config.CPU_FEATURES, config.ENABLE_AVX]
    with suppress(RuntimeError):  # not every system tells
        target.append(binding.get_host_cpu_features().flatten())
    code = b"".join(path.read_bytes() for path in sources) + repr(target).encode()
    return hashlib.sha256(code).hexdigest()[:16]


def _do_without(error: Exception) -> None:
    logging.getLogger("xgravity").warning(
        "xgravity cannot compile its solver, and uses NumPy, which gives the same results more "
        "slowly. Another version of numba may help. %s: %.300s",
        type(error).__name__,
        error,
    )
