"""Limits on input. Each lies far above real data, and keeps a refusal quick and small."""

NESTING = 20_000
"""Brackets open at once, in any format."""

OPERATOR_NESTING = 100
"""Alternatives and negations open at once in a search pattern."""

REPETITIONS = 100
"""The least number of times that a pattern can ask for a repeated step."""

DIALECT_NODES = 60
"""Nodes and edges in a Grew request, and nodes in a Tregex pattern."""

NODES = 1_000_000
"""Nodes that one term, sentence or JSON value may describe."""

LINE_CHARACTERS = 16 << 20
"""Characters in one line, and in one sentence."""

DUMPED_CHARACTERS = 256 << 20
"""Characters that one sentence takes in a dump, where it may be spread over many lines."""

TEXT_BYTES = 128 << 20
"""Bytes, after decompression, in a file that is read whole, such as a TDL file."""

EXPANSION = 1_000
"""How many times its own size a compressed file may grow, once it has passed `TEXT_BYTES`."""

TYPES = 200_000
"""Types in one signature, generated ones included."""

NAME_PARTS = 50
"""Parts between `:` and `,` in the name of a type in an open signature."""

TOKENS = 10_000
SENTENCE_CHARACTERS = 100 * TOKENS
"""Tokens and characters in a sentence that is parsed."""

REGEX_SECONDS = 2
"""What one regex of a grammar may spend on one string. Unlike a search's, it can backtrack."""

EDGES = 300_000
PARSE_SECONDS = 60
PARSE_MEGABYTES = 1024
"""By default, what the parser may spend on one sentence."""

WORD_FORMS = 50_000
"""Forms of one lexical entry that an approximation lists."""

APPROXIMATED_LIST = 3
APPROXIMATED_DEPTH = 12
"""By default, how much of a list and of a path an approximation keeps."""

PAGE = 1000
DOWNLOAD = 100_000
"""Answers that the server gives in one page, and in one file."""

SORTED = 100_000
"""Matches in a concordance that is sorted."""

QUERY_CHARACTERS = 50_000
REQUEST_SECONDS = 30
"""The size and, by default, the time of one request."""

REQUESTS = 16
"""Requests that the server works on at once."""

INDEX_DEPTH = 32
"""Features in an indexed path, so that a posting's key fits in LMDB's 511 bytes."""

PROBLEMS = 100
"""Problems that `check` lists before it stops."""
