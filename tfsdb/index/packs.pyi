from array import array

from tfsdb.index.postings import Postings
from tfsdb.kernel.cores import Core
from tfsdb.kernel.tables import Tables

def post_packs(
    tables: Tables,
    by_core: Postings,
    by_record: Postings,
    cores: list[Core | None],
    codes: list[bytes],
    numbers: array[int],
    ids: array[int],
) -> None: ...
