"""How the kernels are compiled.

They are tuned and cached through private parts of Numba, which any release may move or change. None
of those affects a result. So a part that is gone is done without, and if tuned code fails to
compile, every kernel is compiled once more with documented options only.
"""

import functools
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

ENABLED = is_jitted(numba.njit(lambda: None))  # NUMBA_DISABLE_JIT turns it off

# Kernels allocate nothing, so they do without reference counts and checks on division.
_DOCUMENTED = {"error_model": "numpy"}
_PRIVATE = {"_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}

# By the id of each kernel: the kernel, its plain form, and the names of its module.
_fallbacks: dict[int, tuple[Any, Callable[[], Any], dict[str, Any]]] = {}

with suppress(Exception):
    from numba.core.compiler_lock import global_compiler_lock

    # A child forked while another thread compiles would inherit a lock that nobody releases.
    os.register_at_fork(
        before=global_compiler_lock._lock.acquire,
        after_in_parent=global_compiler_lock._lock.release,
        after_in_child=global_compiler_lock._lock.release,
    )


def inner(function: Function, **private: Any) -> Function:
    """Compile a function that only other kernels call."""
    dispatcher = _jit(function, {"forceinline": True}, no_cpython_wrapper=True, **private)
    with suppress(AttributeError):
        template = dispatcher.get_call_template
        # Numba would compile it anew for each constant that it is called with.
        dispatcher.get_call_template = lambda args, keywords: template(
            tuple(map(numba.types.unliteral, args)), keywords
        )
    return dispatcher


def pruned(function: Function) -> Function:
    """Like `inner`, for a function that asks whether an argument is None: one branch is dropped."""
    return inner(function, no_rewrites=False)


def step(function: Function) -> Function:
    """Like `inner`, for a function that only strings others together: it is pasted into its caller.

    Compiled by itself first, it would have all of them optimised once more at a cold start.
    """
    return _jit(function, {"inline": "always"})


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    dispatcher = tuned = _jit(function, {"nogil": True}, no_rewrites=False)
    with suppress(Exception):
        from fastsim_kernels.cache import Cache  # the same for both widths

        tuned._cache = Cache(f"{function.__module__}.{function.__qualname__}")

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is not tuned:
            return dispatcher(*args)
        try:
            return tuned(*args)
        except Exception:  # kernels raise nothing, so none has run
            plain = _untuned(tuned)
        result = plain(*args)  # a fault of the kernel itself is raised here
        dispatcher = plain
        warnings.warn(
            f"fastsim is not tuned for Numba {numba.__version__}: the results are the same, but "
            "each process compiles anew and runs more slowly",
            stacklevel=2,
        )
        return result

    vars(call)["tuned"] = tuned
    return cast(Function, call)


def for_types_of(kernel: Function, *args: Any) -> Function:
    """An entry that has run with such arguments, as a function that takes no other types.

    It spares a call the 20 microseconds in which Numba finds them out.
    """
    with suppress(Exception):
        return vars(kernel)["tuned"].overloads[tuple(map(numba.typeof, args))].entry_point
    return kernel


def _jit(function: Callable[..., Any], documented: dict[str, Any], **private: Any) -> Any:
    plain = functools.cache(lambda: numba.njit(**_DOCUMENTED, **documented)(function))
    try:
        dispatcher = numba.njit(**_DOCUMENTED, **documented, **(_PRIVATE | private))(function)
    except Exception:
        dispatcher = numba.njit(**_DOCUMENTED, **documented)(function)
    _fallbacks[id(dispatcher)] = dispatcher, plain, function.__globals__
    return dispatcher


def _untuned(dispatcher: Any) -> Any:
    """The untuned form of a kernel. Kernels find each other by name, so all names move over."""
    for _, _, names in list(_fallbacks.values()):
        for name, value in list(names.items()):
            if id(value) in _fallbacks:
                names[name] = _fallbacks[id(value)][1]()
    return _fallbacks[id(dispatcher)][1]()
