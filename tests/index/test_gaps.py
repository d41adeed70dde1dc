from random import Random

import pytest
from pyroaring import BitMap

import tfsdb
from tfsdb.index.gaps import from_gaps, to_gaps
from tfsdb.index.tables import read_bitmap, squeezed
from tfsdb.store.bundles import compress


def random_bitmaps(random):
    """Lists, runs and bitsets, with gaps of every length."""
    for _ in range(300):
        ids, start = BitMap(), random.choice([0, 5]) << 16
        longest = random.choice([1, 1, 9, 500])
        for at in random.sample(range(1 << 16), random.choice([1, 2, 20, 250, 2000, 4096, 9000])):
            ids.add_range(start + at, start + min(at + random.randint(1, longest), 1 << 16))
        yield BitMap(ids.to_array(), optimize=random.random() < 0.7)
    yield from (BitMap([7, 7 + gap, 0xFFFF]) for gap in (239, 240, 495, 496, 4079, 4080))
    yield from (BitMap(), BitMap(range(0, 200_000, 70)))


def test_bitmap_reads_back_from_its_gaps_and_from_its_stored_form():
    forms = set()
    for bitmap in random_bitmaps(Random(0)):
        data = bitmap.serialize()
        gaps = to_gaps(data)
        forms.add(gaps and gaps[0])
        assert from_gaps(gaps or data) == data
        assert read_bitmap(squeezed(data)) == bitmap
    assert forms == {None, 1, 2}


def test_scattered_ids_take_less_than_a_byte_each():
    ids = BitMap(Random(0).sample(range(1 << 16), 3000))
    assert len(squeezed(ids.serialize())) < len(ids)


@pytest.mark.parametrize(
    "gaps", [b"\1", b"\1\x09abc", b"\1\xff" + bytes(300), b"\2\0\xff\0", b"\1\0" + bytes(5000)]
)
def test_gaps_that_are_cut_short_or_too_many_are_damage(gaps):
    with pytest.raises(tfsdb.DamageError, match="reindex"):
        read_bitmap(compress(gaps))
