"""The files beside a TDL grammar that a parser needs: the tokenizer and the irregular forms."""

from __future__ import annotations

from pathlib import Path

from tfsdb.errors import InputError, Place, warn
from tfsdb.formats.tdl.config import Config
from tfsdb.formats.text import read_lines
from tfsdb.logic.quoting import compose_type

_DEEPEST_INCLUDE = 20


def read_irregulars(config: Config, encoding: str | None) -> list[list[str]]:
    """(form, rule, stem) for each irregular form. Without a setting, they are in `irregs.tab`."""
    named = [config.folder / name for name in config.settings.get("irregular-forms", ())]
    found = []
    for file in filter(Path.is_file, named or [config.top.parent / "irregs.tab"]):
        for number, line in enumerate(read_lines(file, encoding), 1):
            row = line.partition(";")[0].split()
            if len(row) >= 3:
                found.append(list(map(compose_type, row[:3])))
            elif row and not row[0].startswith('"'):
                cause = "an irregular form needs a rule and a stem, so this line is left out"
                warn(cause, Place(str(file), number))
    return found


def read_tokenizer(config: Config, encoding: str | None) -> dict[str, str]:
    """The REPP modules by name, with the main one as "". Empty if the grammar has no REPP file."""
    main = [config.folder / name for name in config.settings.get("preprocessor", ())[:1]]
    if not main or main[0].suffix != ".rpp" or not main[0].is_file():
        return {}
    modules = [config.folder / name for name in config.settings.get("preprocessor-modules", ())]
    named = {"": main[0]} | {file.stem: file for file in modules if file.is_file()}
    texts = {name: _with_includes(file, encoding, 0) for name, file in named.items()}
    # A call of a module that the config does not switch on does nothing.
    return {
        name: "\n".join(
            line
            for line in lines
            if line[:1] != ">" or line[1:].strip().isdecimal() or line[1:].strip() in texts
        )
        for name, lines in texts.items()
    }


def _with_includes(file: Path, encoding: str | None, depth: int) -> list[str]:
    lines = []
    for number, line in enumerate(read_lines(file, encoding), 1):
        if not line.startswith("<"):
            lines.append(line)
        elif depth == _DEEPEST_INCLUDE:
            raise InputError("the tokenizer's files include each other", Place(str(file), number))
        elif (other := file.parent / line[1:].strip()).is_file():
            lines += _with_includes(other, encoding, depth + 1)
        else:
            warn(f"cannot find {other}, so its rules are left out", Place(str(file), number))
    return lines
