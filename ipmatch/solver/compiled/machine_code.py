"""Compiling a kernel with Numba, and keeping the machine code for later runs.

Numba's own cache needs Numba imported and set up, which takes longer than most solves. So a
kernel becomes a C function of pointers and integers, and later runs load it with llvmlite alone.
"""

import ctypes
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from ipmatch.solver.compiled import cache

Native = Callable[..., int]  # takes the kernel's own arguments
_SYMBOL = "ipmatch_kernel"
_BARE = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_owners: list[Any] = []  # of the memory that loaded code lies in


def types_of(arguments: tuple[Any, ...]) -> tuple[str, ...]:
    """Each array's item type, and "" for an integer."""
    leaves = list(_leaves(arguments))
    if not all(x.flags.c_contiguous for x in leaves if isinstance(x, np.ndarray)):
        raise TypeError("a kernel's arrays must be contiguous")
    return tuple(x.dtype.char if isinstance(x, np.ndarray) else "" for x in leaves)


def _callable_at(address: int, types: tuple[str, ...]) -> Native:
    parameters = (ctypes.c_void_p if item else ctypes.c_int64 for item in types)
    function = ctypes.CFUNCTYPE(ctypes.c_int64, *parameters)(address)
    return lambda *arguments: function(
        *[x.ctypes.data if isinstance(x, np.ndarray) else int(x) for x in _leaves(arguments)]
    )


def _leaves(arguments: tuple[Any, ...]) -> Iterator[Any]:
    for argument in arguments:
        yield from argument if isinstance(argument, tuple) else [argument]


def _cache_name(function: Callable[..., int], arguments: tuple[Any, ...]) -> str:
    """Named after everything that the code depends on but the processor."""
    fields = [getattr(argument, "_fields", None) for argument in arguments]
    digest = hashlib.sha256(f"{types_of(arguments)}{fields}{sys.platform}".encode())
    for file in (function.__code__.co_filename, __file__, Path(__file__).with_name("kernel.py")):
        digest.update(Path(file).read_bytes())
    return f"{function.__name__.strip('_')}-{digest.hexdigest()[:24]}.bin"


def load(function: Callable[..., int], arguments: tuple[Any, ...]) -> Native | None:
    name = _cache_name(function, arguments)
    if not (cache.folder() / name).exists():  # spares importing llvmlite
        return None
    if (code := cache.read(name, repr(_processor()))) is None:
        return None
    from llvmlite import binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _owners.append(engine)
    address = engine.get_function_address(_SYMBOL)
    return _callable_at(address, types_of(arguments)) if address else None


def compile_plainly(function: Callable[..., int], arguments: tuple[Any, ...]) -> Native:
    """By Numba's usual route, which keeps nothing for later runs."""
    kernel = _jitted(function, arguments, bare=False)[0]
    return lambda *arguments: kernel(*map(_writable, arguments))


def _writable(argument: Any) -> Any:
    """To Numba a read-only array is another type."""
    if isinstance(argument, tuple):
        return type(argument)(*map(_writable, argument))
    if isinstance(argument, np.ndarray):
        return argument if argument.flags.writeable else argument.copy()
    return int(argument)


def _jitted(
    function: Callable[..., int], arguments: tuple[Any, ...], bare: bool
) -> tuple[Any, Any]:
    """The kernel with all that it calls, and its types. If `bare`, arrays are pointers."""
    import numba

    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")

    def type_of(argument: Any) -> Any:
        if isinstance(argument, tuple):
            return numba.types.BaseTuple.from_types(list(map(type_of, argument)), type(argument))
        if not isinstance(argument, np.ndarray):
            return numba.int64
        if not bare:
            return numba.types.Array(numba.from_dtype(argument.dtype), 1, "C")
        item = numba.uint8 if argument.dtype == bool else numba.from_dtype(argument.dtype)
        return numba.types.CPointer(item)

    # A helper is compiled for its annotations; else each mix of integer widths would cost a copy.
    annotated = {int: numba.int64, bool: numba.boolean, float: numba.float64}
    annotated[Any] = type_of(np.zeros(0, np.int64))
    annotated |= {type(a): type_of(a) for a in arguments if isinstance(a, tuple)}
    scope, options = dict(function.__globals__), _BARE if bare else {"nogil": True}

    def jitted(plain: Any, signature: tuple[Any, ...]) -> Any:
        for name in plain.__code__.co_names:
            if isinstance(callee := scope.get(name), FunctionType):
                hints = (hint for key, hint in callee.__annotations__.items() if key != "return")
                scope[name] = jitted(callee, tuple(annotated[hint] for hint in hints))
        compiler = numba.njit(signature, error_model="numpy", **options)
        return compiler(FunctionType(plain.__code__, scope))

    return jitted(function, tuple(map(type_of, arguments))), map(type_of, _leaves(arguments))


def compile_kernel(function: Callable[..., int], arguments: tuple[Any, ...]) -> Native:
    import numba

    types = types_of(arguments)
    parameters = [f"p{position}" for position in range(len(types))]
    unused = iter(parameters)
    regrouped = [
        f"{type(argument).__name__}({', '.join(islice(unused, len(argument)))})"
        if isinstance(argument, tuple)
        else next(unused)
        for argument in arguments
    ]
    kernel, leaves = _jitted(function, arguments, bare=True)
    scope = {"kernel": kernel} | {type(argument).__name__: type(argument) for argument in arguments}
    exec(f"def entry({', '.join(parameters)}): return kernel({', '.join(regrouped)})", scope)
    compiled = numba.cfunc(numba.int64(*leaves), _nrt=False)(scope["entry"])
    _owners.append(compiled)
    with suppress(Exception):  # without a cache it is compiled again next time
        _keep(compiled, _cache_name(function, arguments))
    return _callable_at(compiled.address, types)


def _keep(compiled: Any, name: str) -> None:
    from llvmlite import binding as llvm

    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.get_function(compiled.native_name).name = _SYMBOL
    if _stands_alone(module):
        cache.write(name, repr(_processor()), _machine().emit_object(module))


def _stands_alone(module: Any) -> bool:
    """Close the paths that raise exceptions: no kernel takes them.

    Returns False if the code needs anything else from outside.
    """
    from llvmlite import binding as llvm

    functions, variables = (
        [value.name for value in values if value.is_declaration and value.name[:5] != "llvm."]
        for values in (module.functions, module.global_variables)
    )
    if not all(name.startswith(("numba_", "NRT_", "Py", "_Py")) for name in functions + variables):
        return False
    stubs = ["declare void @llvm.trap()", *(f"@{name} = global ptr null" for name in variables)]
    stubs += [
        f"define void @{name}() {{ call void @llvm.trap() unreachable }}" for name in functions
    ]
    module.link_in(llvm.parse_assembly("\n".join(stubs)))
    return True


@lru_cache
def _processor() -> tuple[str, str, str, tuple[int, ...]]:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # not every platform tells
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, llvm.llvm_version_info


def _machine() -> Any:
    from llvmlite import binding as llvm

    triple, cpu, features, _ = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=3, jit=True)
