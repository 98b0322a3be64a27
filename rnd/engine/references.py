"""Lets compiled functions pass a large named tuple by its address.

numba passes one as several arguments for each array in it, so that compiling takes time in proportion to the number of
calls times the number of arrays. A hot loop should take its arrays into local names, or they are fetched at every turn.
"""

from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    def member(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, numba.types.BaseNamedTuple) else kind


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _MemberTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.member(name) if name in kind.target.fields else None


@lower_getattr_generic(_Reference)
def _member(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, address, 0, kind.target.fields.index(name))
    return place if isinstance(kind.member(name), _Reference) else builder.load(place)


@intrinsic
def reference(typing: Any, members: Any) -> Any:
    return _Reference(members)(members), lambda _, builder, __, given: cgutils.alloca_once_value(builder, given[0])
