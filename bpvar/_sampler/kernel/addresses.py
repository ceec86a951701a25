"""Named tuples passed between compiled functions by address, and calls by address.

Numba passes a tuple by value, seven or more words for each array in it, at every call. Passing
an address instead halves the time to compile the sweep. Fields are read as usual, and one that is
itself a named tuple is again an address.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Ref{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


register_model(Reference)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _load_field(context: Any, builder: Any, reference: Any, address: Any, name: str) -> Any:
    fields = builder.bitcast(address, context.get_value_type(reference.target).as_pointer())
    position = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, fields, 0, position)
    if isinstance(reference.target[position], types.BaseNamedTuple):
        return builder.bitcast(field, cgutils.voidptr_t)
    return builder.load(field)


def _by_reference(context: Any, fields: Any) -> Any:
    """The address of a copy on the caller's stack, valid until the caller returns."""

    def store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, args[0]), cgutils.voidptr_t)

    return Reference(fields)(fields), store


def _call(context: Any, address: Any, arguments: Any) -> Any:
    """Call a `separate` function that takes just these types and returns a whole number."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.int64(address, arguments), lower


by_reference: Any = intrinsic(_by_reference)
call: Any = intrinsic(_call)
