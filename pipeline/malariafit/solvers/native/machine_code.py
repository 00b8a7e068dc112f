"""Generated kernels, compiled for this processor and loaded. Loops that numba compiles call them by their address."""

import functools
from typing import Any

import llvmlite
from llvmlite import binding, ir
from numba import extending, types
from numba.core.registry import cpu_target

from malariafit.solvers.cache import stored


@functools.cache
def _processor() -> dict[str, str]:
    assert cpu_target.target_context  # numba sets LLVM up, and tells it where the C library's functions are
    return {"cpu": binding.get_host_cpu_name(), "features": binding.get_host_cpu_features().flatten()}


def _target_machine() -> binding.TargetMachine:
    processor = _processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(**processor, reloc=relocation, codemodel="jitdefault", jit=True)


def _compiled(source: str, precision: str, lanes: int) -> bytes:
    """Compile a source to object code for this processor.

    The kernels are in vectors already, and unrolling their long loops would only slow the compiler.
    """
    from malariafit.solvers.native.translation import translated

    machine, module = _target_machine(), binding.parse_assembly(translated(source, precision, lanes))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=1)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


class MachineCode:
    """The functions of one source. They are compiled once, and then kept on disk."""

    def __init__(self, source: str, precision: str, lanes: int) -> None:
        key = repr((source, precision, lanes, _processor(), llvmlite.__version__))
        code = stored(key, ".o", lambda: _compiled(source, precision, lanes))
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine())
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self.address = functools.cache(self._engine.get_function_address)  # of a function, by its name


machine_code = functools.cache(MachineCode)  # an address holds only as long as its object does


@extending.intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, parts: list[ir.Value]) -> None:
        values = []
        for index, kind in enumerate(signature.args[1]):
            value = builder.extract_value(parts[1], index)
            is_array = isinstance(kind, types.Array)
            values.append(context.make_array(kind)(context, builder, value).data if is_array else value)
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(parts[0], function.as_pointer()), values)

    return types.void(types.int64, arguments), emit


call: Any = _call  # in numba's code, `call(address, (argument, ...))`. Arrays must be contiguous
