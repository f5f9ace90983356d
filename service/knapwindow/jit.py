"""How kernels are compiled, and where the machine code is kept between runs.

Numba's own cache misses edits in other files, and fails at import where no folder is writable. So the
folder is chosen here, and named after the source of every kernel in the same subpackage.

Numba is imported at the first call of a kernel, so that settings and `--help` do not wait for it.
"""

import atexit
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SIGNS_OF_KERNELS = (b"knapwindow.jit import", b"@generic", b"def gain(")
"""The last is an oracle's, whose methods are compiled into the algorithms."""
_unregistered: list[Callable[[], None]] = []
_helpers: list[Any] = []


def kernel(function: F) -> F:
    """Compile `function` on first use, free of the GIL, and cache it. Only Python may call it.

    A kernel works in arrays that its caller allocates. That lets reference counting be switched off,
    which otherwise costs two atomic operations per array in every inner call. Call it with one set of
    argument types only: processes that cache two signatures at the same moment can swap them.
    """
    compiled = functools.cache(functools.partial(compile_kernel, function))

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled()(*arguments)

    return cast(F, call)


def inline(function: F) -> F:
    """Mark a helper that is compiled into the kernels that call it, and is plain Python elsewhere."""
    _unregistered.append(functools.partial(_register_helper, function, forceinline=True))
    return function


def vectorised(function: F) -> F:
    """A helper whose loops may be reordered and fused. Its numbers must be finite."""
    _unregistered.append(functools.partial(_register_helper, function, fastmath=True))
    return function


def method(function: F) -> F:
    """In a kernel, `function` is the method of that name of its first argument, a named tuple."""
    _unregistered.append(functools.partial(_register_method, function))
    return function


def compile_kernel(function: F) -> F:
    import numba
    from numba.core.compiler_lock import global_compiler_lock

    folder = _cache_folder(function.__module__.split(".")[1])
    compile_ = numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)
    config: Any = numba.config
    with global_compiler_lock:  # The setting is global, and kernels are made on demand, on any thread.
        while _unregistered:
            _unregistered.pop()()
        theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
        try:
            return cast(F, compile_(function))
        finally:
            config.CACHE_DIR = theirs


def _register_helper(function: Callable[..., Any], **options: Any) -> None:
    import numba
    from numba.core.typing.templates import infer_global

    # Unlike `register_jitable`, this compiles a helper once, not once for each kind of caller.
    compiled = numba.njit(**_OPTIONS | {"no_cpython_wrapper": True} | options)(function)
    _helpers.append(compiled)  # Numba's type refers to it only weakly.
    infer_global(function, numba.types.Dispatcher(compiled))


def _register_method(function: Callable[..., Any]) -> None:
    from numba.extending import overload

    def method_of(self: Any, *_arguments: Any) -> Any:
        return getattr(self.instance_class, function.__name__)

    overload(function, strict=False, jit_options={"forceinline": True, "error_model": "numpy"})(method_of)


@functools.cache
def _cache_folder(subpackage: str) -> Path | None:
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for path in sorted((_PACKAGE / subpackage).rglob("*.py")):
        source = path.read_bytes()
        if any(sign in source for sign in _SIGNS_OF_KERNELS):
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "knapwindow"
    folder = root / f"{subpackage}-{digest.hexdigest()[:16]}"
    return folder if _is_writable(folder) else _private_copy(folder)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_copy(folder: Path) -> Path | None:
    """Numba will not read a cache that it cannot write, such as the warmed one of a read-only image."""
    try:
        copy = Path(tempfile.mkdtemp(prefix="knapwindow-"))
        atexit.register(shutil.rmtree, copy, ignore_errors=True)
        for source in folder.glob("*/*.nb?"):
            (copy / source.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(source, copy / source.parent.name / source.name)
    except OSError:
        return None
    return copy
