"""The candidates that a plan's paths have left so far."""

from __future__ import annotations

from pyroaring import BitMap

from tfsdb.index.tables import PathTables, Posted


class Remainder:
    """Posted records, which are known by their cores alone until a filter tells members apart."""

    def __init__(self, tables: PathTables) -> None:
        stale = tables.snapshot.state.stale
        self._tables = tables
        self._count = len(tables.records) - len(stale)
        self._cores: BitMap | None = None
        """The cores of the records that are left, and perhaps more; None for all."""
        self._ids = tables.records - stale if stale or not tables.core_bands else None
        """None if all members of those cores are left."""

    def __len__(self) -> int:
        return self._count

    def ids(self) -> BitMap:
        """The records. The caller must not change the bitmap."""
        if self._ids is None:
            tables = self._tables
            self._ids = tables.records if self._cores is None else tables.members(self._cores)
        return self._ids

    def whole_cores(self) -> BitMap | None:
        """The cores whose members are just the records that are left, if a filter chose such."""
        if self._ids is not None or self._cores is None or not self._count:
            return None
        return self._cores & self._tables.cores

    def _among(self, cores: BitMap) -> BitMap:
        return cores if self._cores is None else cores & self._cores

    def _records_of(self, posted: Posted) -> BitMap:
        cores = self._among(posted.cores)
        return self._tables.members(cores) | posted.ids if cores else posted.ids

    def count_of(self, posted: Posted) -> int:
        """How many of some records are left."""
        if self._ids is None and not posted.ids:
            return self._tables.weigh(self._among(posted.cores))
        return self.ids().intersection_cardinality(self._records_of(posted))

    def apply(self, posted: Posted, keeps: bool) -> None:
        """Keep only some records, or else drop them."""
        tables = self._tables
        if posted.ids or self._ids is not None:
            named = self._records_of(posted)
            self._ids = self.ids() & named if keeps else self.ids() - named
        if not keeps and posted.cores:
            self._cores = (tables.cores if self._cores is None else self._cores) - posted.cores
        elif keeps and not posted.ids:
            self._cores = self._among(posted.cores)
        elif tables.has_read_membership and len(self.ids()) < len(self._cores or tables.cores):
            self._cores = BitMap(tables.membership.cores_of(self.ids().to_array()))
        if self._ids is not None:
            self._count = len(self._ids)
        elif self._cores is not None:
            self._count = tables.weigh(self._cores)
