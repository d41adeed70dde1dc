"""Splitting a sentence into tokens: by the grammar's REPP rules, or else at spaces."""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from tfsdb.errors import InputError

_COMPILING = threading.Lock()


@contextmanager
def _own_repp() -> Iterator[Any]:
    """A private copy of `delphin.repp`, for a block in which all patterns are compiled.

    That module sets the default syntax of the `regex` package for the whole process, after which
    NLTK cannot be imported. So the default is put back, and a program's own import is unaffected.
    """
    from importlib.util import find_spec, module_from_spec

    import regex  # PyDelphin's extra `repp` installs it

    spec = find_spec("delphin.repp")
    assert spec and spec.loader
    with _COMPILING, warnings.catch_warnings(action="ignore"):  # about nested sets
        usual = regex.DEFAULT_VERSION
        try:
            spec.loader.exec_module(repp := module_from_spec(spec))
            yield repp
        finally:
            regex.DEFAULT_VERSION = usual


class Tokenizer:
    """A grammar's way of splitting a sentence.

    `modules` has the text of each REPP module by name, with the main one as "".
    """

    def __init__(self, modules: dict[str, str]) -> None:
        self._modules = modules

    @cached_property
    def _compiled(self) -> tuple[Any, Any]:
        """The main module, and the pattern at which its result is split."""
        made: dict[str, Any] = {}

        def make(name: str, callers: tuple[str, ...]) -> Any:
            if name in callers:
                raise InputError(f"the tokenizer's module {name} calls itself")
            if name not in made:
                called = re.findall(r"(?m)^>(\S+)", self._modules[name])
                inner = {n: make(n, (*callers, name)) for n in called if n in self._modules}
                made[name] = repp.REPP.from_string(self._modules[name], modules=inner, active=inner)
            return made[name]

        with _own_repp() as repp:
            try:
                main = make("", ())
                gaps = main.tokenize_pattern
                return main, repp.re.compile(repp.DEFAULT_TOKENIZER if gaps is None else gaps)
            except (repp.REPPError, repp.re.error) as error:
                raise InputError(f"the grammar's REPP tokenizer cannot be read: {error}") from None

    def split(self, sentence: str) -> list[str]:
        if not self._modules or not sentence.strip():
            return sentence.split()
        main, gaps = self._compiled
        try:
            tokens = main.tokenize(sentence, gaps, active=list(self._modules)).tokens
        except IndexError as error:  # a replacement names a group that its pattern lacks
            raise InputError(f"a rule of the grammar's REPP tokenizer fails: {error}") from None
        return [token.form for token in tokens if token.form.strip()]
