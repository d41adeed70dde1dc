from parsing.grammars import *  # noqa: F403
