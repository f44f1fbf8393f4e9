"""Looks words up in `data/vocabulary.toml`, whose head says how a phrase is written."""

import re
import tomllib
from functools import cache, lru_cache
from typing import Any

from hwlib.resources import data_folder


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads((data_folder() / "vocabulary.toml").read_text(encoding="utf-8"))


def _spelling(phrase: str) -> str:
    marks = {"[": "(?:", "]": ")?", "|": "|", "*": r"[^\W\d]*"}
    words = ("".join(marks.get(letter) or re.escape(letter) for letter in word) for word in phrase.split())
    return "[ -]?".join(f"(?:{word})" for word in words)


def part(name: str) -> str:
    """A regular expression for any phrase of one of the `[parts]`, to put in a longer one."""
    return f"(?:{'|'.join(map(_spelling, vocabulary()['parts'][name]))})"


def _phrase(phrase: str) -> str:
    """A regular expression for a phrase as whole words."""
    bare = phrase.removeprefix("=")
    body = _spelling(bare)
    if phrase.startswith("="):
        return f"^{body}s?$"
    before = "(?<![a-z])" if bare[0].isalnum() or bare[0] == "[" else ""
    after = "s?(?![a-z])" if bare[-1].isalnum() or bare[-1] in "]*" else ""
    return before + body + after


@cache
def pattern(meaning: str, table: str = "words") -> re.Pattern[str]:
    """What matches any phrase of a meaning, in a `spaced` text."""
    return re.compile("|".join(map(_phrase, vocabulary()[table][meaning])))


@lru_cache(maxsize=16384)
def spaced(text: str) -> str:
    """In lower case, with the words of `SwapRate` or `swap_rate` apart."""
    return " ".join(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", text[:400]).lower().split())


@lru_cache(maxsize=16384)
def plain(header: str) -> str:
    """A header's words, with no unit and no punctuation."""
    units = r"\(.*?\)|\[.*?\]|\b(in )?(bps?|pct|percent)\b|(?<=. )(in )?(years?|yrs|months)\b"
    return " ".join(re.sub(rf"{units}|[^a-z0-9]", " ", spaced(header)).split())


@lru_cache(maxsize=65536)
def says(meaning: str, *texts: str) -> str:
    """The first words in some texts that have this meaning under `[words]`, if any do.

    >>> says("government", "US Treasury par yields"), says("government", "SOFR")
    ('treasury', '')
    """
    found = next(filter(None, map(pattern(meaning).search, map(spaced, texts))), None)
    return (found[0].strip(" (") or meaning) if found else ""


@lru_cache(maxsize=65536)
def meanings(table: str, text: str) -> tuple[str, ...]:
    """Those of a table's meanings that a text has, in the table's order."""
    return tuple(name for name in vocabulary()[table] if pattern(name, table).search(spaced(text)))


def meaning(table: str, text: str) -> str:
    """The first of them, or an empty text.

    >>> meaning("unit", "Normal vol (bp/day)")
    'daily-bp'
    """
    return next(iter(meanings(table, text)), "")
