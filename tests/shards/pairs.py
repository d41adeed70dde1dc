"""One database and a sharded one, which must say the same of everything."""

import warnings
from contextlib import contextmanager

import tfsdb


def heard(question, db):
    """The answer or the error, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as notices:
        try:
            answer = question(db)
        except (tfsdb.InputError, tfsdb.MissingError) as error:
            answer = "error", str(error)
    return answer, sorted(str(n.message) for n in notices if n.category is tfsdb.Notice)


def plain(report):
    problems, report.problems = [(type(p), str(p)) for p in report.problems], []
    left_out = "seconds", "shards", "planned_shards", "reused_shards", "source"
    return problems, {name: value for name, value in vars(report).items() if name not in left_out}


class Pair:
    def __init__(self, one, many):
        self.one, self.many = one, many

    def agree(self, question, *about):
        answer = heard(question, self.one)
        assert heard(question, self.many) == answer, about
        return answer[0]

    def agree_quietly(self, question, *about):
        """The answers alone, for the questions whose advice has examples from the data."""
        answer = heard(question, self.one)[0]
        assert heard(question, self.many)[0] == answer, about
        return answer

    def load(self, *sources, **options):
        return self.agree(lambda db: plain(db.load(*sources, **options)), sources)

    def hold_the_same(self):
        assert list(self.many.dump()) == list(self.one.dump())
        assert len(self.many) == len(self.one)

    @property
    def shards(self):
        return self.many.stats()["shards"]


@contextmanager
def pair_in(folder, grammar=None, **sharding):
    with (
        tfsdb.open(f"{folder}/one", grammar) as one,
        tfsdb.open(f"{folder}/many", one if grammar else None, **sharding) as many,
    ):
        yield Pair(one, many)
