"""Splitting a sentence into tokens: by the grammar's REPP rules, or else at spaces."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

from tfsdb.errors import InputError


class Tokenizer:
    """A grammar's way of splitting a sentence.

    `modules` has the text of each REPP module by name, with the main one as "".
    """

    def __init__(self, modules: dict[str, str]) -> None:
        self._modules = modules

    @cached_property
    def _repp(self) -> Any:
        import warnings

        from delphin import repp

        made: dict[str, Any] = {}

        def make(name: str, callers: tuple[str, ...]) -> Any:
            if name in callers:
                raise InputError(f"the tokenizer's module {name} calls itself")
            if name not in made:
                called = re.findall(r"(?m)^>(\S+)", self._modules[name])
                inner = {n: make(n, (*callers, name)) for n in called if n in self._modules}
                made[name] = repp.REPP.from_string(self._modules[name], modules=inner, active=inner)
            return made[name]

        bad_pattern = vars(repp)["re"].error  # of the regex package, where that is installed
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the regex package, and nested sets
                return make("", ())
        except (repp.REPPError, bad_pattern) as error:
            raise InputError(f"the grammar's REPP tokenizer cannot be read: {error}") from None

    def split(self, sentence: str) -> list[str]:
        if not self._modules or not sentence.strip():
            return sentence.split()
        try:
            tokens = self._repp.tokenize(sentence, active=list(self._modules)).tokens
        except IndexError as error:  # a replacement names a group that its pattern lacks
            raise InputError(f"a rule of the grammar's REPP tokenizer fails: {error}") from None
        return [token.form for token in tokens if token.form.strip()]
