"""How the functions below the compiled entry points are compiled."""

from typing import cast

import numba

from optinv.engine.jit import Function


def inner(function: Function) -> Function:
    """For a function that only compiled code calls, and that allocates nothing.

    Counting references to its many arrays would take far longer than its arithmetic, and a wrapper
    for Python would take longer to compile than the function.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    # Numba would compile it anew for each literal number that it is called with.
    compile_for = dispatcher.compile
    dispatcher.compile = lambda kinds: compile_for(tuple(map(numba.types.unliteral, kinds)))
    return cast(Function, dispatcher)
