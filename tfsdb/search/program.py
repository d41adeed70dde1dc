"""Compiling patterns into a program for the kernel's matcher, which describes the instructions."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable

from tfsdb.logic.terms import ARC, EITHER, NOT, REGEX, REPEAT, TAG, TYPE, Equation, Repetition
from tfsdb.search.matcher import Matcher, Op
from tfsdb.search.patterns import Search, flatten
from tfsdb.store.columns.chunk import OF_RECORD

_Deferred = list[tuple[int, int, list[Equation]]]
"""Negations that wait until the tags in them are bound: (a tag for the node, node, operand)."""


class Program:
    """Each node of a pattern has a register, and so has each mark."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.width = len(search.patterns)
        self.followed: set[int] = set()
        """The features that its steps follow. It needs no other arc of any graph."""
        self._code = array("I")
        self._constants = array("I")
        self._regexes: list[Callable[[bytes], bool]] = []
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
        for self._pattern, equations in enumerate(search.without, len(search.patterns)):
            self._negation(equations, any_record=True)
        self._emit(Op.END, len(search.patterns))

    def matcher(self, tick: Callable[[], None]) -> Matcher:
        """A machine that runs the program, and calls `tick` every few milliseconds."""
        search = self._search
        lists = len(search.patterns) + len(search.without)
        sizes = (len(self._registers), len(self._tags), lists, self._settled)
        parts = (self._code.tobytes(), self._constants.tobytes(), self._starts, self._regexes)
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
        for kind, node, value, target, _ in equations:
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
                self._emit(Op.MATCHES, register, len(self._regexes))
                self._regexes.append(value.accepts)
            elif kind == REPEAT:
                repeats.append((target, self._open()))
                self._repeat(register, self._register(target), value)
            elif kind == EITHER:
                deferred += self._alternatives(value)
            elif kind == NOT and any(inner.kind == TAG for inner in flatten(value)):
                deferred.append((self._bind(register, object()), node, value))
            else:
                self._negation(value)
        while repeats:
            self._close(*repeats.pop()[1])
        return deferred

    def _label(self, register: int, type_: int, text: bytes | None) -> None:
        if type_:
            self._emit(Op.HAS_TYPE, register, type_)
        if text is not None:
            self._emit(Op.HAS_TEXT, register, len(self._constants))
            self._constants.append(len(text))
            self._constants.frombytes(text + bytes(-len(text) % 4))

    def _repeat(self, source: int, target: int, repetition: Repetition) -> None:
        features = repetition.features
        self.followed.update(features)
        for feature in features * repetition.least:
            following = self._register()
            self._emit(Op.ARC, source, feature, following)
            source = following
        self._emit(Op.LOOP, source, len(self._constants), target)
        self._constants.extend([len(features), *features])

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

    def _negation(self, equations: list[Equation], any_record: bool = False) -> None:
        mark, _ = self._open()
        split = self._emit(Op.SPLIT)
        if any_record:
            self._emit(Op.ANY, self._register(0), self._pattern)
        self._resume(self._conjunction(equations))
        self._emit(Op.CUT, mark)
        self._emit(Op.FAIL)
        self._land(split)

    def _resume(self, deferred: _Deferred) -> None:
        for slot, node, equations in deferred:
            recall = self._emit(Op.RECALL, self._register(node), slot)
            self._negation(equations)
            self._land(recall)
