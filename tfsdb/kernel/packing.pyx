"""Packing: holding similar structures as one *core* and an *own part* for each *member*.

The idea is that of Miyao, Torisawa, Tateisi and Tsujii. Some features are *cut*: members may differ
below them. With ORTH cut, the signs of *hot dog* and *ice cream* divide like this:

    [ HEAD noun,                      the root reaches this without a cut feature
      ORTH diff-list &                the *fringe*: a cut feature's value,
           [ LIST cons &              and that value's values
                  [ FIRST "hot",      the own part; the core has *placeholders* here
                    REST [ FIRST "dog", REST #end ] ],
             LAST #end ] ]            in the fringe, and an *exit*: the own part leads back to it

The nodes down to the fringe are the core's *exact* nodes. A placeholder has only what the type of
the fringe node above it demands, so a core subsumes all its members. Members of one core have the
same exits. A unification that changes no placeholder and closes no cycle through an exit therefore
has the same outcome for every member.

Three modules pack. They share the steps in `packing.pxd`, and differ in what they must give back:

- `tfsdb.logic.packing` is the paper's algebra, for users. It unifies the own parts as well, pair by
  pair, so it needs no fringe and no exits. The engine does not call it, as it wants to decide a
  whole pack from the core alone.
- `tfsdb.kernel.cores` is the store's. It must restore each member byte for byte, so it numbers all
  the nodes of a canonical graph and encodes the own part. The strings of exact nodes go with the
  own part too. What it writes is part of the stored format.
- `tfsdb.parsing.chart.abstraction` is the parser's. It drops the own part, which the derivation can
  make again. So it copies the core straight out of the unifier's heap, where the store's way would
  first copy every mother whole. Its cores are unified into larger ones, so each placeholder carries
  its own exits, and exact nodes keep their strings.
"""

from tfsdb.kernel.tables cimport Tables
from tfsdb.kernel.unify cimport Scratch, borrow, give_back, mask_of
from tfsdb.kernel.words cimport words_of


def uncut_nodes(Tables tables not None, bytes graph not None, bytes cut not None, bint literals):
    """The nodes that the root reaches without a feature in `cut`, and perhaps without a literal."""
    cdef Scratch scratch = borrow(tables)
    cdef Heap* heap = &scratch.heap
    try:
        list_uncut(heap, words_of(graph), <u32>(len(graph) // 4), mask_of(cut), literals)
        return [heap.stack.data[index] for index in range(heap.stack.size)]
    finally:
        give_back(scratch)
