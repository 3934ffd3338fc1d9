"""Decorators that compile functions with numba. A kernel is a compiled function that Python code calls."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .kernel_cache import module_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` to run without the GIL. It cannot allocate, so callers pass its work space."""
    folder = module_folder(Path(function.__code__.co_filename))
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return cast(Function, _compile(function, cache=folder is not None))
    finally:
        numba.config.CACHE_DIR = users_setting


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _compile(function, no_cpython_wrapper=True))


def inline(function: Function) -> Function:
    """Compile a small helper into its callers, since passing tuples of arrays costs more than its work."""
    return cast(Function, _compile(function, no_cpython_wrapper=True, forceinline=True))


def _compile(function: Callable[..., Any], **options: bool) -> object:
    # Without reference counting (`_nrt`), taking an array out of a tuple is free.
    compiled = numba.njit(nogil=True, _nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
    # numba would compile it again for each width of integer, and each constant, that another kernel passes.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda types, keywords: resolve(tuple(map(_widened, types)), keywords)
    return compiled


def _widened(numba_type: object) -> object:
    """Return int64 for any integer type, and for a constant the type of its value."""
    numba_type = numba.types.unliteral(numba_type)
    return numba.types.int64 if isinstance(numba_type, numba.types.Integer) else numba_type
