"""Reads and assigns the parts of a value: entries, fields, items of a cell array, and channels of a model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from ..._errors import InputError
from .connections import selected
from .delays import delays_of, of_channels, with_delays
from .indexing import Positions, Subscript, part_of, with_part, within, without_part
from .labels import with_labels_of_channels
from .state_space import get_property, require_matlab_states, with_properties
from .symbolic import on_entries
from .syntax import Node
from .toolbox import Toolbox
from .values import (
    EMPTY,
    Array,
    CellArray,
    StateSpace,
    Struct,
    Symbolic,
    Transfer,
    Unknown,
    Value,
    as_array,
    check_shape,
)


class Parts:
    """`ends` holds what `end` means in each subscript that is being computed."""

    def __init__(
        self, toolbox: Toolbox, value: Callable[[Node], Value], attempt: Callable[[Callable[[], Value]], Value]
    ) -> None:
        self._toolbox, self._calculator, self._value, self._attempt = toolbox, toolbox.calculator, value, attempt
        self.ends: list[int] = []

    def part(self, value: Value, accessor: Node) -> Value:
        """Return what one index, field or item takes from a value."""
        if isinstance(value, Array | Symbolic) and accessor.data == "arguments":
            return on_entries(lambda x: part_of(x, self._subscripts(x, accessor), self._calculator), value)
        if isinstance(value, Unknown):
            return value.plain()
        if accessor.data == "item":
            if not isinstance(value, CellArray) or (position := self._position(value, accessor)) >= len(value.items):
                raise InputError("'{' is followed only on an item of a cell array")
            return value.items[position]
        if accessor.data == "arguments" and isinstance(value, StateSpace | Transfer):
            return self._channels(value, accessor)
        if accessor.data == "arguments":
            return as_array(value)  # which names what it is instead
        field = str(accessor.children[0])
        if isinstance(value, Transfer) and field.lower() in ("num", "numerator", "den", "denominator"):
            numerators, denominators, _ = self._toolbox.call("tfdata", [value])
            return denominators if field[0] in "dD" else numerators
        if isinstance(value, StateSpace | Transfer):
            if field.lower() in tuple("abcd"):
                require_matlab_states(value)
            return get_property(value, field)
        if not isinstance(value, Struct) or field not in value.fields:
            raise InputError(f"the field {field} is not defined")
        return value.fields[field]

    def _position(self, cell: CellArray, accessor: Node) -> int:
        """Return the position among the items of `cell{k}` or `cell{i, j}`. A row or a column may grow to hold it."""
        if len(accessor.children) == 2 and cell.items:
            grid = Array.filled(len(cell.items) // cell.ncols, cell.ncols)
            rows, columns = map(within, self._subscripts(grid, accessor), grid.shape)
            if len(rows) == len(columns) == 1:
                return rows[0] * cell.ncols + columns[0]
        if len(accessor.children) == 2:
            raise InputError("'{' with two indices is followed only on one item that exists")
        (subscript,) = self._subscripts(Array.filled(1, len(cell.items)), accessor)
        if not subscript or len(subscript.items) != 1 or 1 < cell.ncols < len(cell.items):
            raise InputError("'{' is followed only with one index, on a row or a column")
        return subscript.items[0]

    def _channels(self, model: StateSpace | Transfer, accessor: Node) -> Value:
        """`model(outputs, inputs)`."""
        toolbox, period = self._toolbox, self._toolbox.common_period(model)
        grid = toolbox.grid(model) if isinstance(model, Transfer) else toolbox.matrices(model).D
        subscripts = self._subscripts(grid, accessor)
        if len(subscripts) == 1 and 1 in grid.shape:
            subscripts = [subscripts[0], None] if grid.ncols == 1 else [None, subscripts[0]]
        if len(subscripts) != 2:
            raise InputError("a model is indexed by its outputs and its inputs")
        part = part_of(grid, subscripts, self._calculator)
        outputs, inputs = map(within, subscripts, grid.shape)
        if isinstance(model, Transfer):
            return with_labels_of_channels(toolbox.from_grid(part, period), model, outputs, inputs)
        matrices = dict(zip("abcd", selected(toolbox.matrices(model), outputs, inputs), strict=True))
        delays = of_channels(delays_of(model, self._calculator), outputs, inputs)
        channels = with_delays(StateSpace({**matrices, "ts": period}), delays)
        return with_labels_of_channels(channels, model, outputs, inputs)

    def assigned(self, old: Value | None, accessors: Sequence[Node], new: Value, deletes: bool) -> Value:
        """Return `old` with the part that the accessors name replaced by `new`, or removed if that `deletes` it."""
        if not accessors:
            return new
        first, *rest = accessors
        if isinstance(old, Unknown) and not (isinstance(old, Symbolic) and first.data == "arguments"):
            return old.plain()
        if first.data == "item":
            cell = CellArray((), 0) if old in (None, EMPTY) else old
            if rest or not isinstance(cell, CellArray):
                raise InputError("'{' is followed only on an item of a cell array")
            return self._with_item(cell, self._position(cell, first), new)
        if first.data == "arguments" and isinstance(new, Transfer) and not rest and not isinstance(old, StateSpace):
            period = self._toolbox.common_period(old or EMPTY, new)
            grid = EMPTY if old in (None, EMPTY) else self._toolbox.grid(old)
            if len(subscripts := self._subscripts(grid, first)) == 2:
                changed = with_part(grid, subscripts, self._toolbox.grid(new), self._calculator)
                return self._toolbox.from_grid(changed, period)
        if first.data == "arguments":
            if rest or not first.children:
                raise InputError("this kind of indexed assignment is not followed")
            return on_entries(partial(self._with_entries, first, deletes), EMPTY if old is None else old, new)
        field = str(first.children[0])
        if isinstance(old, StateSpace | Transfer):
            inner = self._attempt(lambda: self.assigned(get_property(old, field) if rest else None, rest, new, deletes))
            return with_properties(old, [field, inner])
        if not isinstance(old, Struct) and old not in (None, EMPTY):
            raise InputError(f"the field {field} is assigned to something that is not a struct")
        fields = old.fields if isinstance(old, Struct) else {}
        self._calculator.spend(len(fields) // 50)  # copying a dictionary is quick
        return Struct({**fields, field: self._attempt(lambda: self.assigned(fields.get(field), rest, new, deletes))})

    def _with_entries(self, accessor: Node, deletes: bool, array: Array, part: Array) -> Array:
        subscripts = self._subscripts(array, accessor)
        if deletes:
            return without_part(array, subscripts, self._calculator)
        return with_part(array, subscripts, part, self._calculator)

    def _with_item(self, cell: CellArray, position: int, new: Value) -> CellArray:
        """Return the cell array with this item replaced. A row or a column grows with empty matrices."""
        check_shape(1, position + 1)
        items = [*cell.items, *[EMPTY] * (position + 1 - len(cell.items))]
        items[position] = new
        self._calculator.spend(len(items))
        if position < len(cell.items):
            return CellArray(tuple(items), cell.ncols)
        is_column = cell.ncols == 1 < len(cell.items)
        return CellArray(tuple(items), 1 if is_column else len(items))

    def _subscripts(self, array: Array, node: Node) -> list[Subscript]:
        if len(node.children) > 2:
            raise InputError("only matrices, with two dimensions, are followed")
        subscripts: list[Subscript] = []
        for argument, end in zip(node.children, array.shape if len(node.children) == 2 else [array.size], strict=False):
            if argument.data == "everything":
                subscripts.append(None)
                continue
            self.ends.append(end)
            try:
                index = as_array(self._value(argument))
            finally:
                self.ends.pop()
            positions = [number - 1 for number in self._toolbox.library.integers(index)]
            if min(positions, default=0) < 0:
                raise InputError("indices are counted from 1")
            subscripts.append(Positions(positions, index.shape))
        return subscripts
