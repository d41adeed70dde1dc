"""Changes that leave most of an input well-formed, so that it gets past a reader's first checks."""

import re
from random import Random

import atheris

_TOKEN = re.compile(rb'"[^"\n]{0,40}"|[\w*-]+|.', re.DOTALL)
# Mutation of bytes seldom arrives at these, and Python's own functions treat each specially.
_ODD = [
    word.encode()
    for word in (
        *("", "²", "٣", "ß", "İ", "\u0301", "\u2028", "\x85", "\ufeff", "\0", "\r", "\\", "*top*"),
        *("0", "1", "-1", "0.5", "4294967295", "4294967296", "9" * 30, "9" * 5000, "1e999", "NaN"),
        *("null", "true", "[]", "{}", "[[]]", '""', '"\\ud800"', '"\\u0000"', f'"{"a" * 600}"'),
    )
]


def of_tokens(data: bytes, most: int, seed: int) -> bytes:
    """Replace a word or a string by an odd one, or by another of the input."""
    random, tokens = Random(seed), _TOKEN.findall(data)
    words = [index for index, token in enumerate(tokens) if len(token) > 1 or token.isalnum()]
    if not words or random.random() < 0.3:
        return atheris.Mutate(data, most)
    index = random.choice(words)
    alike = [tokens[n] for n in words if tokens[n].isdigit() == tokens[index].isdigit()]
    tokens[index] = random.choice(random.choice((_ODD, alike)))
    return b"".join(tokens)[:most]


def of_numbers(data: bytes, most: int, seed: int) -> bytes:
    """Change one byte in place, as a shift would spoil every node after it."""
    random = Random(seed)
    if not data or random.random() < 0.3:
        return atheris.Mutate(data, most)
    at = random.randrange(len(data))
    byte = random.choice((0, 1, data[at] ^ 1, random.choice(data), random.randrange(256)))
    return (data[:at] + bytes([byte]) + data[at + 1 :])[:most]
