"""The regular expressions of Grew and Tregex, in RE2's syntax. What RE2 lacks is refused."""

from __future__ import annotations

import re

from tfsdb.errors import InputError, Place
from tfsdb.search.regexes import Regex

_POSIX = "Alpha Digit Alnum Upper Lower Punct Graph Print Blank Cntrl XDigit Space ASCII"


def from_ocaml(source: str, place: Place) -> Regex:
    r"""OCaml's `Str` has `\(`, `\|` and `\)` for groups, and no escapes in a class."""
    found, at = [], 0
    while at < len(source):
        letter, following, at = source[at], source[at + 1 : at + 2], at + 1
        if letter == "\\" and following:
            at += 1
            if following in "123456789":
                raise InputError("a back-reference in a regular expression is not supported", place)
            found.append(
                {"b": r"\b"}.get(following, following if following in "(|)" else _plain(following))
            )
        elif letter == "[":
            start = at + (following == "^")
            if (end := source.find("]", start + 1)) < 0:
                raise InputError("bad regular expression: a `[` has no closing `]`", place)
            members = (each if each == "-" else _plain(each) for each in source[start:end])
            found.append(f"[{source[at:start]}{''.join(members)}]")
            at = end + 1
        elif letter in "*+?" and found[-1:] in (["*"], ["+"], ["?"]):
            found[-1] = letter if letter == found[-1] else "*"
        elif letter in "*+?" and found[-1:] in ([], ["("], ["|"]):
            found.append(_plain(letter))
        else:
            found.append(letter if letter in ".*+?^$" else _plain(letter))
    return Regex("".join(found), place)


def _plain(letter: str) -> str:
    return "\\" + letter if "!" <= letter <= "~" and not letter.isalnum() else letter


def from_perl(source: str, place: Place) -> Regex:
    return Regex(source, place, is_wide=False)


def _as_tregex_reads(source: str) -> str:
    """Tregex takes two kinds of expression for plain text: `^.$`, and prefixes like `^NN|JJ`."""
    if source == "^.$":
        return r"^\.$"
    are_prefixes = re.fullmatch(r"\^[-a-zA-Z]+(\|[-a-zA-Z]+){1,7}", source)
    return f"^(?:{source[1:]})" if are_prefixes else source


def from_java(source: str, place: Place) -> str:
    """Java's syntax is nearly RE2's. This gives the source, which finds a part of a string."""
    depth, at, source = 0, 0, _as_tregex_reads(source)
    while at < len(source):
        if source[at] == "[" and (depth := depth + 1) > 1:
            raise InputError("a class within a class is not supported; write `\\[` for `[`", place)
        if depth and source.startswith("&&", at):
            raise InputError("the intersection of classes with && is not supported", place)
        depth -= depth and source[at] == "]" and source[at - 1] not in "[^"
        if source.startswith("\\p{", at):
            name = source[at + 3 : source.find("}", at)]
            if name in _POSIX.split():
                own = f"[:{name.lower()}:]" if depth else f"[[:{name.lower()}:]]"
                source, at = source[:at] + own + source[at + len(name) + 4 :], at + len(own)
                continue
        if source.startswith("\\u", at):
            source = f"{source[:at]}\\x{{{source[at + 2 : at + 6]}}}{source[at + 6 :]}"
        at += 2 if source[at] == "\\" else 1
    Regex(source, place, is_wide=False)
    return source
