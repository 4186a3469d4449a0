"""A shorter way through Numba for fused kernels and their steps. It changes how long they compile, not what they do.

Left to itself, Numba makes finished machine code of each step, which nothing ever calls, and copies every array of a
named tuple at each use and each call. Here a step stays LLVM's intermediate code until its kernel takes it in.

This leans on Numba's internals. So it is imported only under the versions in `fused.KNOWN_NUMBA`.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import ir, typed_passes, untyped_passes
from numba.core.analysis import compute_cfg_from_blocks, must_use_alloca
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel.models import TupleModel
from numba.core.lowering import Lower
from numba.extending import register_model

from retrieval.support.fused_typing import ForLowering, ForTyping

# They serve what these kernels lack: closures, `with`, `raise`, expressions of whole arrays, `literally` and the like.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    untyped_passes.DeadBranchPrune,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,  # it marks where references are given up
)
_COMPILED_PREFIX, _PYTHON_ENTRY_PREFIX = "_ZN", "_ZN7cpython"  # of the names that Numba gives functions


class _WholeTuple(TupleModel):
    """A named tuple that is passed as one argument, and not as the hundreds of numbers that describe its arrays."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, _builder: Any, value: Any) -> Any:
        return value


def _tuple_model(manager: Any, kind: Any) -> Any:
    is_ours = kind.instance_class.__module__.startswith("retrieval.clouds.")
    return (_WholeTuple if is_ours else TupleModel)(manager, kind)


register_model(numba.types.NamedTuple)(_tuple_model)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Typing(typed_passes.NopythonTypeInference):
    _name = "fused_typing"

    def run_pass(self, state: Any) -> bool:
        usual, state.typingctx = state.typingctx, ForTyping(state.typingctx)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = usual


class _Lower(Lower):
    def _find_singly_assigned_variable(self) -> None:
        """Find the variables that need no place in memory: those that are set once, on every path to each use.

        Numba finds only those that live within one block. It lowers blocks in the order of their labels.
        """
        super()._find_singly_assigned_variable()
        set_in: dict[str, list[int]] = {}
        used_in: dict[str, set[int]] = {}
        for label, block in self.blocks.items():
            for statement in block.body:
                if isinstance(statement, ir.Assign):
                    set_in.setdefault(statement.target.name, []).append(label)
                for variable in statement.list_vars():
                    used_in.setdefault(variable.name, set()).add(label)
        dominators = compute_cfg_from_blocks(self.blocks).dominators()
        for name in set_in.keys() - must_use_alloca(self.blocks):
            first, *again = set_in[name]
            if not again and all(first <= label and first in dominators.get(label, ()) for label in used_in[name]):
                self._singly_assigned_vars.add(name)


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy up. The kernel is optimised once, with all its steps in it."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Put all that the kernel calls into it, and simplify the whole.

        LLVM's later rounds, which vectorise loops, would take as long again. The kernels have their own vectors.
        """
        module = self._final_module
        for function in module.functions:
            if function.name.startswith(_COMPILED_PREFIX) and function.linkage == llvm.Linkage.linkonce_odr:
                function.add_function_attribute("alwaysinline")
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(module, self._codegen._pass_builder())
        for function in module.functions:
            if not function.is_declaration and not function.name.startswith(_PYTHON_ENTRY_PREFIX):
                builder = self._codegen._pass_builder(opt=2)
                builder.getFunctionPassManager().run(function, builder)


class _StepLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """That is left to the kernel."""

    def _finalize_final_module(self) -> None:
        """And so is the machine code."""
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "fused_lowering"
    lowering_class = _Lower

    def run_pass(self, state: Any) -> bool:
        is_step = state.flags.no_cpython_wrapper
        library = _StepLibrary if is_step else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.flags.no_compile = is_step
        state.targetctx = state.targetctx.subtarget(typing_context=ForLowering(state.typingctx))
        super().run_pass(state)
        if is_step:
            key = object()  # by which callers find the step. It would be the entry for Python
            state.targetctx.insert_user_function(key, state.cr.fndesc, [state.library])
            state.cr = state.cr._replace(cfunc=key)
        return True


class FusedCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        ours = {typed_passes.NopythonTypeInference: _Typing, typed_passes.NativeLowering: _Lowering}
        pipeline.passes = [
            (ours.get(stage, stage), words) for stage, words in pipeline.passes if stage not in _NEEDLESS_PASSES
        ]
        pipeline.finalize()
        return [pipeline]
