from collections.abc import Callable

from tfsdb.logic.signature import Label
from tfsdb.search.columns.demands import Demand
from tfsdb.search.regexes import Regex
from tfsdb.search.values import NameTest
from tfsdb.search.vocabulary import Vocabulary

class Spelled(Demand):
    def __init__(self, text: str) -> None: ...

class Labelled(Demand):
    def __init__(self, signature: Vocabulary, label: Label) -> None: ...

class Passing(Demand):
    def __init__(
        self, test: NameTest, printed: Callable[[str], str] = ..., clue: str = ""
    ) -> None: ...

class Matching(Demand):
    def __init__(self, regex: Regex) -> None: ...
