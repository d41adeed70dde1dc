"""Writing an MRS as SimpleMRS that PyDelphin reads back."""

from __future__ import annotations

import re

from delphin import predicate
from delphin.codecs import simplemrs
from delphin.mrs import MRS

_STRING_OR_PREDICATE = re.compile(r'"(?:[^"\\]|\\.)*+"|(?<=\[ )(_[^\s<]++)(?=\S*+ LBL: )')


def to_simplemrs(mrs: MRS) -> str:
    """One line. PyDelphin writes a predicate like `_and_coord` bare, but reads it only quoted."""

    def quoted(found: re.Match[str]) -> str:
        return f'"{found[1]}"' if found[1] and not predicate.is_surface(found[1]) else found[0]

    return _STRING_OR_PREDICATE.sub(quoted, simplemrs.encode(mrs))
