cpdef enum Column:
    # What the directory says of each record that is stored as a graph.
    GRAPH = 0
    ROOT = 1              # the index of its node in that graph
    CORE = 2              # 0 if the graph is whole, and otherwise the core that it is an own part of
    SENTENCE = 3          # the id of its sentence's first record

cdef enum:
    COLUMNS = 4
