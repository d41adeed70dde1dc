"""Compiling patterns into a program for the kernel's matcher, which describes the instructions."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial

from tfsdb import limits
from tfsdb.errors import LimitError
from tfsdb.logic.signature import Label, Signature, to_text
from tfsdb.logic.terms import (
    ARC,
    COMPARE,
    EITHER,
    NAMED,
    NOT,
    REGEX,
    REPEAT,
    TAG,
    TYPE,
    Equation,
    Repetition,
    flatten,
)
from tfsdb.search.graphs.matcher import Matcher, Op
from tfsdb.search.patterns import Role, Search
from tfsdb.search.values import Interval, NameTest, number_in
from tfsdb.store.columns.chunk import OF_RECORD

_Deferred = list[tuple[int, Equation]]
"""Negations and comparisons that wait until their tags are bound, each with a tag for its node."""


def _name(signature: Signature, label: Label) -> str:
    return signature.types[label[0]] if label[1] is None else to_text(label[1])


def _passes(signature: Signature, test: NameTest, label: Label) -> bool:
    return test(_name(signature, label), label[0] == signature.string and label[1] is not None)


def _are_apart(signature: Signature, interval: Interval, label: Label, other: Label) -> bool:
    return interval.has(number_in(_name(signature, label)) - number_in(_name(signature, other)))


def _has_tags(equations: list[Equation]) -> bool:
    return any(equation.kind in (TAG, COMPARE) for equation in flatten(equations))


class Program:
    """Each node of a pattern has a register, and so has each mark."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.width = len(search.patterns)
        self.followed: set[int] = set()
        """The features that its steps follow. It needs no other arc of any graph."""
        self._code = array("I")
        self._constants = array("I")
        self._tests: list[Callable[..., bool]] = []
        self.notes = 0
        self._starts: list[int] = []
        self._registers: dict[tuple[int, int], int] = {}
        self._tags: dict[object, int] = {}
        self._uses = [
            Counter(equation.value for equation in flatten(equations) if equation.kind == TAG)
            for equations in search.patterns + search.without
        ]
        self._bindings = 0
        self._pattern = 0
        self._settled = len(search.patterns)
        """How many of the first patterns can bind their tags in only one way."""
        waiting = []
        for self._pattern, equations in enumerate(search.patterns):
            self._starts.append(self._emit(Op.ROOT, self._register(0), self._pattern))
            waiting.append(self._conjunction(equations))
            self._emit(Op.END, self._pattern)
        for self._pattern, deferred in enumerate(waiting):
            self._resume(deferred)
        for role, members in search.groups:
            self._group(role, members)
        self._emit(Op.END, len(search.patterns))

    def matcher(self, tick: Callable[[], None]) -> Matcher:
        """A machine that runs the program, and calls `tick` every few milliseconds."""
        search = self._search
        lists = len(search.patterns) + len(search.without)
        sizes = (len(self._registers), len(self._tags), lists, self._settled, self.notes)
        parts = (self._code.tobytes(), self._constants.tobytes(), self._starts, self._tests)
        names = search.vocabulary.features if search.vocabulary else []
        of_record = bytes(name.startswith(OF_RECORD) for name in names)
        return Matcher(search.signature.tables, *parts, *sizes, of_record, tick)

    def _emit(self, op: Op, a: int = 0, b: int = 0, c: int = 0) -> int:
        if op is Op.ARC:
            self.followed.add(b)
        self._code.extend((op, a, b, c))
        return len(self._code) // 4 - 1

    def _land(self, jump: int) -> None:
        """Let an instruction's last operand point to the next instruction."""
        self._code[4 * jump + 3] = len(self._code) // 4

    def _register(self, node: int | None = None) -> int:
        key = (-1, len(self._registers)) if node is None else (self._pattern, node)
        return self._registers.setdefault(key, len(self._registers))

    def _bind(self, register: int, tag: object) -> int:
        slot = self._tags.setdefault(tag, len(self._tags))
        self._emit(Op.TAG, register, slot)
        self._bindings += 1
        return slot

    def _tag(self, register: int, tag: int) -> None:
        self._bind(register, tag)
        # Bound in another sign, a tag compares values, but within a pattern it is a coreference.
        if 1 < self._uses[self._pattern][tag] < sum(uses[tag] for uses in self._uses):
            self._bind(register, (self._pattern, tag))

    def _open(self) -> tuple[int, int]:
        mark = self._register()
        self._emit(Op.MARK, mark)
        return mark, self._bindings

    def _close(self, mark: int, bindings: int) -> None:
        """End a choice. If it bound no tag, one way through it is as good as another."""
        if bindings == self._bindings:
            self._emit(Op.CUT, mark)
        elif len(self._starts) == self._pattern + 1:
            self._settled = min(self._settled, self._pattern)

    def _conjunction(self, equations: list[Equation]) -> _Deferred:
        deferred: _Deferred = []
        repeats: list[tuple[int, tuple[int, int]]] = []
        for equation in equations:
            kind, node, value, target, _ = equation
            # A node's equations stand together, and the nodes below it have higher numbers.
            while repeats and node < repeats[-1][0]:
                self._close(*repeats.pop()[1])
            register = self._register(node)
            if kind == TYPE:
                self._label(register, *value)
            elif kind == ARC:
                self._emit(Op.ARC, register, value, self._register(target))
            elif kind == TAG:
                self._tag(register, value)
            elif kind == REGEX:
                self._emit(Op.HAS_TYPE, register, self._search.signature.string)
                self._emit(Op.MATCHES, register, self._test(value.accepts))
            elif kind == NAMED:
                test = lru_cache(1 << 16)(partial(_passes, self._search.signature, value))
                self._emit(Op.PASSES, register, self._test(test))
            elif kind == REPEAT:
                repeats.append((target, self._open()))
                self._repeat(register, self._register(target), value)
            elif kind == EITHER:
                deferred += self._alternatives(value)
            elif kind == COMPARE or _has_tags(value):
                deferred.append((self._bind(register, object()), equation))
            else:
                self._negation(value)
        while repeats:
            self._close(*repeats.pop()[1])
        return deferred

    def _test(self, test: Callable[..., bool]) -> int:
        self._tests.append(test)
        return len(self._tests) - 1

    def _label(self, register: int, type_: int, text: bytes | None) -> None:
        if type_:
            self._emit(Op.HAS_TYPE, register, type_)
        if text is not None:
            self._emit(Op.HAS_TEXT, register, len(self._constants))
            self._constants.append(len(text))
            self._constants.frombytes(text + bytes(-len(text) % 4))

    def _repeat(self, source: int, target: int, repetition: Repetition) -> None:
        features, least, most, condition, _ = repetition
        self.followed.update(features)
        for _ in range(least):
            source = self._steps(source, features)
            self._meets(source, repetition)
        if not condition or most == least:
            self._loop(source, target, features, most and most - least)
            return
        # No further step, or else one and then a loop, which ends where the condition fails.
        split = self._emit(Op.SPLIT)
        self._loop(source, target, (), 0)
        done = self._emit(Op.JUMP)
        self._land(split)
        source, (start, _) = self._steps(source, features), self._open()
        self._loop(source, target, features, most and most - least - 1)
        (mark, _), split = self._open(), self._emit(Op.SPLIT)
        self._meets(target, repetition)
        self._emit(Op.CUT, mark)
        passed = self._emit(Op.JUMP)
        self._land(split)
        self._emit(Op.CUT, start)
        self._emit(Op.FAIL)
        self._land(passed)
        self._land(done)

    def _steps(self, source: int, features: tuple[int, ...]) -> int:
        for feature in features:
            self._emit(Op.ARC, source, feature, source := self._register())
        return source

    def _loop(self, source: int, target: int, features: tuple[int, ...], most: int | None) -> None:
        self._emit(Op.LOOP, source, len(self._constants), target)
        self._constants.extend([0xFFFFFFFF if most is None else most, len(features), *features])

    def _meets(self, register: int, repetition: Repetition) -> None:
        if repetition.condition:
            if len(self._code) > 4 * limits.NODES:
                raise LimitError("the pattern's repeated steps multiply too far")
            self._loop(register, self._register(repetition.node), (), 0)
            self._conjunction(repetition.condition)

    def _alternatives(self, choices: list[list[Equation]]) -> _Deferred:
        opened, deferred, jumps = self._open(), [], []
        for choice in choices:
            split = self._emit(Op.SPLIT)
            deferred += self._conjunction(choice)
            jumps.append(self._emit(Op.JUMP))
            self._land(split)
        self._emit(Op.FAIL)
        for jump in jumps:
            self._land(jump)
        self._close(*opened)
        return deferred

    def _negation(self, equations: list[Equation]) -> None:
        (mark, _), split = self._open(), self._emit(Op.SPLIT)
        self._resume(self._conjunction(equations))
        self._emit(Op.CUT, mark)
        self._emit(Op.FAIL)
        self._land(split)

    def _group(self, role: Role, members: range) -> None:
        """As a negation. A group that is only noted goes on either way, without its bindings."""
        if role is Role.NOTED:
            self._emit(Op.NOTE, 0, self.notes, 0)
        (mark, _), split, waiting = self._open(), self._emit(Op.SPLIT), []
        inner, _ = self._open()
        for member in members:
            self._pattern = self.width + member
            self._emit(Op.ANY, self._register(0), self._pattern)
            waiting.append((self._pattern, self._conjunction(self._search.without[member])))
        for self._pattern, deferred in waiting:
            self._resume(deferred)
        if role is Role.NOTED:
            self._emit(Op.NOTE, 0, self.notes, 1)
            self.notes += 1
        self._emit(Op.CUT, inner if role is Role.NOTED else mark)
        self._emit(Op.FAIL)
        self._land(split)

    def _resume(self, deferred: _Deferred) -> None:
        for slot, (kind, node, value, _, _) in deferred:
            recall = self._emit(Op.RECALL, self._register(node), slot)
            if kind == NOT:
                self._negation(value)
            else:
                test = self._test(partial(_are_apart, self._search.signature, value.interval))
                tag = self._tags.setdefault(value.tag, len(self._tags))
                self._emit(Op.APART, self._register(node), test, tag)
            self._land(recall)
