"""The forms of SimpleMRS that MrsRFC allows and PyDelphin does not read."""

from __future__ import annotations

import re

_TOKEN = re.compile(
    r'"(?:[^"\\]|\\.)*+"|<\s*+-?\d++\s*+[:#]\s*+-?\d++\s*+>|<[@\d][\d ]*+>|[^\s:\[\]<>"]++|\S',
    re.DOTALL,
)
_SORT_OF_LABEL = re.compile(
    r'("(?:[^"\\]|\\.)*+")|\b((?:LBL|L?TOP)\s*+:\s*+\w++)\s*+\[\s*+\w++\s*+\]'
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_PREDICATION, _PROPERTIES = "predication", "properties"


def respell(text: str) -> tuple[str, dict[str, str]]:
    """An MRS as PyDelphin reads it, and the quoted value for each symbol that stands for one."""
    tokens, strings = _TOKEN.findall(_SORT_OF_LABEL.sub(r"\1\2", text)), dict[str, str]()
    parts: list[str] = []
    opened: list[str] = []
    for index, token in enumerate(tokens):
        before = [each.upper() for each in tokens[max(index - 2, 0) : index]]
        inside = opened[-1] if opened else ""
        is_text = before[-1:] == ["["] or before == ["CARG", ":"]
        if token == "[":
            is_value = index > 1 and tokens[index - 1] not in ("<", "]")
            opened.append(_PROPERTIES if is_value else _PREDICATION if opened else "")
        elif token == "]":
            del opened[-1:]
        elif token == ":" and parts:
            token = parts.pop() + token
        elif token[0] == "<" and ":" in token:
            token = "".join(token.split())
        elif token[0] == '"' and before[-1:] == [":"] and not is_text:
            symbol = f"--string{len(strings)}"
            strings[symbol], token = _ESCAPE.sub(r"\1", token[1:-1]), symbol
        elif token[0] not in "\"'<>" and inside == _PREDICATION and is_text:
            token = '"' + token.replace("\\", "\\\\") + '"'
        parts.append(token)
    return " ".join(parts), strings
