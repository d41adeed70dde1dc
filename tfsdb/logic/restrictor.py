"""Restrictors: cutting features out of structures, which makes them more general."""

from __future__ import annotations

from collections.abc import Iterable

from tfsdb.errors import InputError
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.building import unknown
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import split_path
from tfsdb.logic.terms import ARC


class Restrictor:
    """Some features and paths to cut out of structures.

    A feature is cut everywhere, and a path in one place. `.RELS` is the path of one feature.
    """

    def __init__(self, signature: Signature, cuts: Iterable[str]) -> None:
        self._signature = signature
        self.features: list[str] = []
        self.paths: list[list[str]] = []
        for cut in cuts:
            names = split_path(cut.removeprefix("."))
            if not names or not all(names):
                raise InputError(f"cannot restrict `{cut}`: give a feature or a path")
            for name in names:
                if not signature.is_open and name not in signature.feature_numbers:
                    raise InputError(f"cannot restrict {cut}: {unknown(signature, ARC, name)}")
            if "." in cut:
                self.paths.append(names)
            else:
                self.features += names

    def __bool__(self) -> bool:
        return bool(self.features or self.paths)

    def only_features(self) -> list[str]:
        """The features, where paths would make no sense."""
        if self.paths:
            raise InputError(f"{'.'.join(self.paths[0])} is a path, and a feature is needed")
        return self.features

    def apply(self, graph: bytes, root: int = 0) -> bytes:
        """The canonical graph of a node, restricted."""
        signature = self._signature
        tables, numbers = signature.tables, signature.feature_numbers
        mask = signature.mask(self.features)
        if not self.paths:
            return graphs.extract(tables, graph, root, mask)
        builder = Builder(tables)
        builder.mount(graph)
        for names in self.paths:
            if all(name in numbers for name in names):
                *above, last = (numbers[name] for name in names)
                holder = graphs.follow(tables, graph, root, above)
                if holder is not None:
                    builder.cut(holder, last)
        restricted = builder.finish(root, mask)
        assert restricted is not None
        return restricted
