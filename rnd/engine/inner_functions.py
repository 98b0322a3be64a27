"""Compiles the functions that only compiled code calls, in a fraction of the time that numba would take.

It would compile each again for every constant argument and width of integer. And it would optimise each, with all that
it calls, into machine code that never runs, since the kernel gets a copy of its own.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler

from rnd.engine.numba_internals import has_attributes


def inner_function(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(function, no_cpython_wrapper=True, pipeline_class=_Pipeline, **options)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template(tuple(map(_general, given)), named)
    return dispatcher


def _general(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind


class _Pipeline(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        if has_attributes(self, "state") and has_attributes(self.state, "library", "targetctx"):
            self.state.library = _ForLinkingOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _ForLinkingOnly(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        if not has_attributes(self, "_shared_module", "_final_module"):
            super()._optimize_final_module()
            return
        self._shared_module = self._final_module.clone()
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage
