"""Arrays and records, as the kernel reads and writes them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from simulator.compiled.kernel.tables import LANES
from simulator.compiled.terms import WHOLE, Term, current, in_lanes, joined, spread, term

ADDRESS = WHOLE.as_pointer()


def aligned(count: int, kind: type = np.int64) -> np.ndarray:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    spare: np.ndarray = np.zeros(count + LANES, kind)
    return spare[-spare.ctypes.data // 8 % LANES :][:count]


class Array:
    """Each entry has a 64-bit number for each of `lanes`, side by side.

    An entry whose index is known in advance may be `held`: it is read once and lives in a register until
    `write_back`. No computed index may then point at it.
    """

    def __init__(self, pointer: Any, lanes: int = 1, kind: Any = WHOLE, *, holds: bool = False) -> None:
        self.pointer, self.lanes, self._kind, self._holds = pointer, lanes, kind, holds
        self._held: dict[int, Any] = {}
        self._changed: set[int] = set()

    @staticmethod
    def on_stack(length: int, lanes: int = 1, kind: Any = WHOLE) -> "Array":
        return Array(current().opening.alloca(WHOLE, max(1, length) * lanes), lanes, kind)

    @staticmethod
    def at(address: Term, lanes: int) -> "Array":
        return Array(current().builder.inttoptr(address.ir, ADDRESS), lanes)

    def after(self, entries: Any) -> "Array":
        return Array(self._place(current().builder, entries, WHOLE, 1), self.lanes, self._kind)

    def by_lane(self) -> "Array":
        """The same memory, with an entry for each number."""
        return Array(self.pointer, 1, self._kind)

    @property
    def address(self) -> Term:
        return Term(current().builder.ptrtoint(self.pointer, WHOLE))

    def _place(self, builder: Any, index: Any, kind: Any, lanes: int) -> Any:
        word = builder.gep(self.pointer, [term(index * self.lanes if self.lanes > 1 else index).ir], True)
        return builder.bitcast(word, in_lanes(kind, lanes).as_pointer())

    def _home(self, index: Any, kind: Any) -> Any:
        if not (self._holds and isinstance(index, int)):
            return self._place(current().builder, index, kind, self.lanes)
        if index not in self._held:
            opening = current().opening
            self._held[index] = opening.alloca(in_lanes(kind, self.lanes))
            opening.store(
                opening.load(self._place(opening, index, kind, self.lanes), align=8), self._held[index]
            )
        return self._held[index]

    def read(self, index: Any, kind: Any = None) -> Any:
        return Term(current().builder.load(self._home(index, kind or self._kind), align=8))

    def write(self, index: Any, value: Any, kind: Any = None) -> None:
        kind = kind or self._kind
        value = spread(term(value, kind).to(kind), self.lanes)
        current().builder.store(value.ir, self._home(index, kind), align=8)
        if self._holds and isinstance(index, int):
            self._changed.add(index)

    __getitem__, __setitem__ = read, write

    def gather(self, indexes: Term) -> Any:
        """Each lane's own entry of an array of single numbers."""
        return joined([self[indexes.lane(lane)] for lane in range(indexes.lanes)])

    def write_back(self) -> None:
        builder = current().builder
        for index in sorted(self._changed):
            value = Term(builder.load(self._held[index]))
            builder.store(value.ir, self._place(builder, index, value.kind, self.lanes), align=8)


class Record:
    """Names the entries of an array from `first` on."""

    def __init__(self, array: Array, first: Any, names: Sequence[str]) -> None:
        vars(self)["_columns"] = {}
        self._include(array, first, names)

    def _include(self, array: Array, first: Any, names: Sequence[str], kind: Any = None) -> None:
        self._columns.update({name: (array, first, place, kind) for place, name in enumerate(names)})

    @contextmanager
    def held(self) -> Iterator[None]:
        """Within this the entries live in registers, and no other record may reach them."""
        homes, values = dict(self._columns), {name: getattr(self, name) for name in self._columns}
        for name, value in values.items():
            self._include(Array.on_stack(1, value.lanes, value.kind), 0, [name])
            setattr(self, name, value)
        yield
        values = {name: getattr(self, name) for name in homes}
        self._columns.update(homes)
        for name, value in values.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        array, first, place, kind = self._columns[name]
        return array.read(first + place, kind)

    def __setattr__(self, name: str, value: Any) -> None:
        array, first, place, kind = self._columns[name]
        array.write(first + place, value, kind)
