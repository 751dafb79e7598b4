"""The one way in which this project compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile with Numba: the GIL is released, and the result is cached where possible."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no array, and so can skip atomic reference counts."""
    return _compile(function, _nrt=False)
