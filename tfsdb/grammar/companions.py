"""The files beside a TDL grammar that make up its supplement: the mapping and the node labels."""

from __future__ import annotations

import zlib
from typing import NamedTuple

import msgpack

from tfsdb.errors import DamageError, InputError
from tfsdb.formats.tdl.config import Config
from tfsdb.formats.tdl.files import find_tdl, read_tdl
from tfsdb.formats.text import read_text
from tfsdb.formats.vpm import parse_vpm

MAPPING = "variable-property-mapping"
LABELS = "parse-node-labels"


class Companions(NamedTuple):
    """What a supplement holds, in plain values."""

    settings: dict[str, list[str]]
    mapping: str
    """The text of the variable property mapping; empty if there is none."""
    labels: list[list[str]]
    """For each label in order, its name and then the text of its terms."""
    faults: dict[str, str]
    """By setting, why its file could not be read."""

    def path(self, setting: str, usual: str) -> list[str]:
        """The features of the path that the config names, or else of the usual one."""
        return " ".join(self.settings.get(setting, [usual])).upper().replace(".", " ").split()

    def word(self, setting: str, usual: str) -> str:
        return (self.settings.get(setting) or [usual])[0].lower()

    def encode(self) -> bytes:
        return zlib.compress(msgpack.packb(self, unicode_errors="surrogatepass"))

    @classmethod
    def decode(cls, stored: bytes) -> Companions:
        try:
            found = cls(*msgpack.unpackb(zlib.decompress(stored), unicode_errors="surrogatepass"))
            lists = [*found.settings.values(), *found.labels, [*found.faults.values()]]
            texts = [found.mapping, *(text for texts in lists for text in texts)]
            if all(found.labels) and all(isinstance(text, str) for text in texts):
                return found
        except (zlib.error, TypeError, ValueError, AttributeError):
            pass
        raise DamageError("the grammar's supplement cannot be decoded; see `tfsdb check`")


def read_companions(config: Config, encoding: str | None) -> Companions:
    """A fault is kept to be told later, as the grammar serves most purposes without these files."""
    mapping, labels, faults = "", [], {}
    try:
        mapping = _read_mapping(config, encoding)
    except InputError as error:
        faults[MAPPING] = error.summary
    try:
        labels = _read_labels(config, encoding)
    except InputError as error:
        faults[LABELS] = error.summary
    settings = {key: list(values) for key, values in config.settings.items()}
    return Companions(settings, mapping, labels, faults)


def _read_mapping(config: Config, encoding: str | None) -> str:
    named = config.settings.get(MAPPING)
    if not named or not (config.folder / named[0]).is_file():
        return ""
    text = read_text(config.folder / named[0], encoding)
    parse_vpm(text)
    return text.content


def _read_labels(config: Config, encoding: str | None) -> list[list[str]]:
    labels: list[list[str]] = []
    for name in config.settings.get(LABELS, ()):
        file = find_tdl(config.folder, name)
        if file is None:
            raise InputError(f"the file {name} was missing")
        # As in ACE and the LKB, a name that is defined again gives one more label.
        for each in read_tdl(file, encoding=encoding, status="instance").definitions:
            earlier = (label for label in reversed(labels) if label[0] == each.name)
            if each.addendum and (label := next(earlier, None)):
                label.append(each.body)
            else:
                labels.append([each.name, each.body])
    return labels
