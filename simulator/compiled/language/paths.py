"""Joins the paths through a rule. Where they meet, each variable gets a form that fits all its values."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from simulator.compiled.language.code import count_steps
from simulator.compiled.language.values import (
    UNBOUND,
    Clash,
    Cursor,
    Maybe,
    Number,
    OwnList,
    Row,
    Single,
    as_row,
    is_number,
    number,
    same,
    single,
    widened,
)
from simulator.compiled.terms import BIT, REAL, WHOLE, Term, choose, current, term

Variables = dict[Hashable, Any]
Arrival = tuple[Any, Variables]
"""An LLVM block that is still open, and the variables at its end."""


class _Form(NamedTuple):
    """What all values have in common. A flag that differs between them is None."""

    kind: Any
    details: tuple[Any, ...] = ()


_CLASH = _Form(Clash)


def _form(value: Any) -> _Form:
    if value is UNBOUND or value is None:
        return _Form(Maybe, (value is None, False if value is None else None, None))
    if isinstance(value, Maybe):
        return _Form(Maybe, (_known(value.is_bound), _known(value.is_something), _form(value.value)))
    if is_number(value):
        given = number(value)
        return _Form(Number, (given.term.is_real, given.bits, *map(_known, given.flags)))
    if isinstance(value, Single):
        return _Form(Single, (_known(value.is_single), _form(value.number)))
    if type(value) is tuple:
        return _Form(tuple, tuple(map(_form, value)))
    if isinstance(value, Term):
        return _Form(Term, (value.ir.type,))
    if isinstance(value, OwnList | Cursor):
        return _Form(type(value))
    if (row := as_row(value)) is not None:
        return _Form(Row, (row.kind, row.like and _form(row.like), row.is_writable, row.was_strided))
    return _CLASH


def _known(flag: Any) -> bool | None:
    return flag if isinstance(flag, bool) else None


def _joined(first: _Form, second: _Form) -> _Form:
    if first == second:
        return first
    if Maybe in (first.kind, second.kind):
        a, b = (each.details if each.kind is Maybe else (True, True, each) for each in (first, second))
        inner = _joined(a[2], b[2]) if a[2] and b[2] else a[2] or b[2]
        # An unbound variable is never asked whether it is None.
        kinds = {each[1] for each in (a, b) if each[0] is not False}
        return _Form(Maybe, (a[0] if a[0] == b[0] else None, kinds.pop() if len(kinds) == 1 else None, inner))
    if Single in (first.kind, second.kind) and {first.kind, second.kind} <= {Single, Number}:
        a, b = (each.details if each.kind is Single else (False, each) for each in (first, second))
        return _Form(Single, (a[0] if a[0] == b[0] else None, _joined(a[1], b[1])))
    a, b = first.details, second.details
    if first.kind is not second.kind or len(a) != len(b):
        return _CLASH
    if first.kind is Number:
        flags = (x if x == y else None for x, y in zip(a[2:], b[2:], strict=True))
        return _Form(Number, (a[0] or b[0], max(a[1], b[1]), *flags))
    if first.kind is tuple:
        return _Form(tuple, tuple(map(_joined, a, b)))
    if first.kind is Row and a[0] is b[0] and a[1] and b[1] and a[1].details[0] == b[1].details[0]:
        return _Form(Row, (a[0], _joined(a[1], b[1]), a[2] and b[2], a[3] or b[3]))
    return _CLASH


def _unbounded(form: Any) -> Any:
    """Without bounds on its integers, which a loop could raise for ever."""
    if not isinstance(form, _Form):
        return form
    if form.kind is Number:
        return _Form(Number, (form.details[0], 63, *form.details[2:]))
    return _Form(form.kind, tuple(map(_unbounded, form.details)))


def _terms(value: Any, form: _Form) -> list[Any]:
    """The value taken apart, in the order in which `_built` puts it together."""
    kind, details = form
    if kind is Maybe:
        if not isinstance(value, Maybe):
            value = Maybe(value is not UNBOUND, value is not None, None if value is UNBOUND else value)
        flags = _open_flags((value.is_bound, value.is_something), details[:2])
        if details[2] is None:
            return flags
        if value.value is not None:
            return flags + _terms(value.value, details[2])

        def blank(kind: Any) -> Any:
            flags.append(term(0, kind))
            return flags[-1]

        _built(details[2], blank, None)
        return flags
    if kind is Number:
        given = number(value)
        return [given.exactly() if details[0] else given.term, *_open_flags(given.flags, details[2:])]
    if kind is Single:
        return _open_flags([single(value).is_single], details[:1]) + _terms(widened(value), details[1])
    if kind is tuple:
        return [part for each, own in zip(value, details, strict=True) for part in _terms(each, own)]
    if kind is Row:
        row = as_row(value)
        assert row is not None
        flags = _open_flags(row.like.flags, details[1].details[2:]) if row.like else []
        return [row.address, term(row.length), term(row.stride), *flags]
    if kind is Clash:
        return []
    return [value if kind is Term else value.header if kind is OwnList else term(value.index)]


def _open_flags(flags: Sequence[Any], known: Sequence[bool | None]) -> list[Any]:
    return [term(flag) for flag, fixed in zip(flags, known, strict=True) if fixed is None]


def _built(form: _Form, make: Callable[[Any], Any], example: Any) -> Any:
    kind, details = form

    def flags(known: Sequence[bool | None]) -> list[Any]:
        return [make(BIT) if each is None else each for each in known]

    if kind is Maybe:
        is_bound, is_something = flags(details[:2])
        return Maybe(is_bound, is_something, details[2] and _built(details[2], make, None))
    if kind is Number:
        held, (is_float, is_numpy, is_bool) = make(REAL if details[0] else WHOLE), flags(details[2:])
        return Number(held, is_float, is_numpy, is_bool, details[1])
    if kind is Single:
        return Single(is_single=flags(details[:1])[0], number=_built(details[1], make, None))
    if kind is tuple:
        return tuple(_built(each, make, None) for each in details)
    if kind is Row:
        address, length, stride, like = make(WHOLE), make(WHOLE), make(WHOLE), None
        if details[1]:
            is_real, bits, *known = details[1].details
            is_float, is_numpy, is_bool = flags(known)
            like = Number(term(0.0 if is_real else 0), is_float, is_numpy, is_bool, bits)
        return Row(details[0], address, length, like, stride, *details[2:])
    if kind is Cursor:
        index = make(WHOLE)
        return replace(example, index=index) if isinstance(example, Cursor) else Clash()
    return Clash() if kind is Clash else make(details[0]) if kind is Term else OwnList(make(WHOLE))


def _common_form(values: Sequence[Any]) -> _Form:
    if len({id(each.series) for each in values if isinstance(each, Cursor)}) > 1:
        return _CLASH
    form = _form(values[0])
    for each in values[1:]:
        form = _joined(form, _form(each))
    return form


class Junction:
    """Where paths meet. The code goes on from here, with these `variables`.

    The head of a `loop` starts from the forms that earlier attempts found, and learns more in `come_back`.
    """

    def __init__(self, arrivals: Sequence[Arrival], loop: Hashable = None) -> None:
        code = current()
        builder, self._forms = code.builder, dict[Hashable, _Form]()
        self._learnt = code.loops.setdefault(loop, {}) if loop else {}
        code.has_loops |= bool(loop)
        names = dict.fromkeys([*(name for _, own in arrivals for name in own), *self._learnt])
        self.variables = {name: arrivals[0][1].get(name, UNBOUND) for name in names}
        builder.position_at_end(arrivals[0][0])
        if len(arrivals) == 1 and not loop:
            return
        for name in names:
            values = [own.get(name, UNBOUND) for _, own in arrivals]
            if name in self._learnt:
                self._forms[name] = _unbounded(_joined(_common_form(values), self._learnt[name]))
            elif not all(same(values[0], each) for each in values):
                self._forms[name] = _common_form(values)
        self._block, self._phis = builder.append_basic_block(), list[Any]()
        builder.position_at_end(self._block)

        def phi(kind: Any) -> Term:
            self._phis.append(builder.phi(kind))
            return Term(self._phis[-1])

        for name, form in self._forms.items():
            self.variables[name] = _built(form, phi, self.variables[name])
        for block, own in arrivals:
            builder.position_at_end(block)
            self._enter(own)
        builder.position_at_end(self._block)

    def _enter(self, variables: Variables) -> None:
        builder = current().builder
        parts = [
            each for name, form in self._forms.items() for each in _terms(variables.get(name, UNBOUND), form)
        ]
        for phi, part in zip(self._phis, parts, strict=True):
            phi.add_incoming(part.ir, builder.block)
        builder.branch(self._block)

    def come_back(self, variables: Variables) -> None:
        code, fits = current(), True
        for name in self.variables | variables:
            before, after = self.variables.get(name, UNBOUND), variables.get(name, UNBOUND)
            if name in self._forms or not same(before, after):
                form = _common_form([before, after])
                form = _unbounded(_joined(form, self._forms.get(name, form)))
                if form != self._forms.get(name):
                    self._learnt[name] = _joined(form, self._learnt.get(name, form))
                    code.is_settled = fits = False
        if fits:
            self._enter(variables)
        else:
            code.builder.unreachable()


def fork(flag: Any) -> tuple[Any, Any]:
    """The blocks in which the flag holds, and in which it does not."""
    builder = current().builder
    yes, otherwise = builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(flag.ir, yes, otherwise)
    return yes, otherwise


def either(flag: Any, yes: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    """`yes() if flag else otherwise()`."""
    if isinstance(flag, bool):
        return yes() if flag else otherwise()
    builder, arrivals = current().builder, list[Arrival]()
    for block, way in zip(fork(flag), (yes, otherwise), strict=True):
        builder.position_at_end(block)
        outcome = way()
        arrivals.append((builder.block, {0: outcome}))
    return Junction(arrivals).variables[0]


def picked(flag: Any, yes: Any, otherwise: Any) -> Any:
    """One of two numbers, each with its own type, and without a branch."""
    form = _common_form([yes, otherwise])
    pairs = zip(_terms(yes, form), _terms(otherwise, form), strict=True)
    return _built(form, lambda _: choose(flag, *next(pairs)), None)


def repeat(count: Any, step: Callable[[Any, Any], Any], carried: Any = None, start: int = 0) -> Any:
    """`for index in range(start, count): carried = step(index, carried)`."""
    code = current()
    site = (code.path, step.__code__)
    code.visits[site] += 1
    loop = (site, code.visits[site])
    code.loops.setdefault(loop, {"index": _Form(Term, (WHOLE,))})
    count_steps(count)
    head = Junction([(code.builder.block, {"index": term(start), "carried": carried})], loop)
    index, carried = head.variables["index"], head.variables["carried"]
    body, after = fork(index < count)
    code.builder.position_at_end(body)
    head.come_back({"carried": step(index, carried), "index": index + 1})
    code.builder.position_at_end(after)
    return carried
