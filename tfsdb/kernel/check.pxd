cpdef enum Relation:
    # How a record must stand to a query; `tfsdb.Mode` has the same names.
    UNIFIABLE, SPECIFIC, GENERAL, EQUAL

cpdef enum Verdict:
    # The outcome of a test.
    NO, YES
    UNSURE                # of a core: it depends on the members' own parts
    UNKNOWN               # not tested yet
