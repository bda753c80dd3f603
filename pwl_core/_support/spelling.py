"""Read words as people write them, and name the cycles that they go round."""

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from pwl_core._support.checks import MAX_BRACKETS, MAX_PERIOD, require_memory
from pwl_core._support.types import Array, Bytes

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
RAISE, _LOWER = str.maketrans("0123456789", _RAISED), str.maketrans(_RAISED, "0123456789")
_EXPONENT = re.compile(rf"\s*+(?:\^\s*+(\{{\s*+)?)?([0-9]+|[{_RAISED}]+)?")
_CLOSER = {"(": ")", "[": "]", "{": "}"}


def spell_out(word: str, letters: str) -> str:
    """A word written with powers and brackets, in these letters."""
    if not isinstance(word, str):
        raise TypeError(f"word must be a string such as 'L^4R', not {type(word).__name__}")
    if 0 < len(word) <= MAX_PERIOD and not word.strip(letters):
        return str(word)
    return _Reader(word, letters).read()


class _Reader:
    """One pass over the text, with a stack of open brackets."""

    def __init__(self, text: str, letters: str) -> None:
        self.text, self.letters = text, letters
        self.at, self.end = len(text) - len(text.lstrip()), len(text.rstrip())
        if self.end - self.at > 1 and text[self.at] == text[self.end - 1] == "$":
            self.at, self.end = self.at + 1, self.end - 1
        self.period = 0

    def error(self, at: int, cause: str) -> ValueError:
        start = max(0, at - 30)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : at + 30])
        return ValueError(f"word, position {at}: {cause}\n  {shown}\n  {' ' * (at - start)}^")

    def read(self) -> str:
        groups: list[tuple[int, list[str]]] = [(-1, [])]
        while self.at < self.end:
            at, character = self.at, self.text[self.at]
            self.at += 1
            if character in self.letters + self.letters.lower():
                self.period += 1
                groups[-1][1].append(self.repeat(character.upper(), at))
            elif character in _CLOSER:
                if len(groups) > MAX_BRACKETS:
                    cause = f"the limit is brackets {MAX_BRACKETS} deep. Multiply some of them out"
                    raise self.error(at, cause)
                groups.append((at, []))
            elif character in _CLOSER.values():
                opened, parts = groups.pop()
                if opened < 0 or _CLOSER[self.text[opened]] != character:
                    raise self.error(at, f"{character!r} closes no bracket")
                if not parts:
                    raise self.error(at, "the brackets are empty")
                groups[-1][1].append(self.repeat("".join(parts), at))
            elif not character.isspace():
                known = ", ".join(self.letters)
                raise self.error(at, f"expected {known} or a bracket, not {character!r}")
        opened, parts = groups.pop()
        if opened >= 0:
            raise self.error(opened, f"{self.text[opened]!r} is never closed")
        if not self.period:
            raise ValueError(f"word is empty: it needs at least one {' or '.join(self.letters)}")
        return "".join(parts)

    def repeat(self, letters: str, at: int) -> str:
        """`letters`, raised to the exponent that follows them, if one does."""
        match = _EXPONENT.match(self.text, self.at, self.end)
        assert match is not None  # Every part of the pattern is optional.
        self.at, count = match.end(), 1
        if match[2]:
            at = match.start(2)
            # Seven digits already pass the limit, and int() refuses very many.
            count = int(match[2].translate(_LOWER).lstrip("0")[:7] or 0)
        elif "^" in match[0]:
            found = repr(self.text[self.at]) if self.at < self.end else "the end"
            raise self.error(self.at, f"expected a whole number after '^', not {found}")
        if match[1]:
            while self.at < self.end and self.text[self.at].isspace():
                self.at += 1
            if self.at == self.end or self.text[self.at] != "}":
                raise self.error(self.at, "expected '}' after the exponent")
            self.at += 1
        self.period += len(letters) * (count - 1)
        if self.period > MAX_PERIOD:
            raise self.error(at, f"the limit is period {MAX_PERIOD:,}. Use a shorter word")
        return letters * count


def first_rotation(word: str) -> str:
    """The alphabetically first rotation, in linear time by Duval's factorisation."""
    twice, start, best = word + word, 0, 0
    while start < len(word):
        best, lag, lead = start, start, start + 1
        while lead < len(twice) and twice[lag] <= twice[lead]:
            lag = start if twice[lag] < twice[lead] else lag + 1
            lead += 1
        while start <= lag:
            start += lead - lag
    return twice[best : best + len(word)]


def least_period(word: str) -> int:
    """The length of the shortest word that `word` repeats."""
    return (word + word).index(word, 1)


def cycle_of(word: str) -> str:
    """The one name of the cycle that `word` goes round, once or several times."""
    return first_rotation(word[: least_period(word)])


def in_order(words: Iterable[str]) -> list[str]:
    """The distinct words, by period and then alphabetically."""
    return sorted(sorted(set(words)), key=len)


def read_words(words: str | Iterable[str], letters: str) -> tuple[str, ...]:
    """One word or many, spelled out."""
    if isinstance(words, str):
        return (spell_out(words, letters),)
    if isinstance(words, bytes | set | frozenset) or not isinstance(words, Iterable):
        raise TypeError(f"words must be a word or a list of words, not {type(words).__name__}")
    spelled, length = [], 0
    for index, word in enumerate(words):
        try:
            spelled.append(spell_out(word, letters))
        except (TypeError, ValueError) as error:
            raise type(error)(f"words[{index}]: {error}") from None
        length += len(spelled[-1])
        require_memory("Spelling out these words", 16 * length, "Take fewer words at a time.")
    if not spelled:
        raise ValueError("words is empty: give at least one word")
    return tuple(spelled)


def indices(word: str, letters: str) -> Bytes:
    """The place in `letters` of each letter of a word that is spelled out."""
    return np.frombuffer(bytearray(word.encode().translate(_places(letters))), np.uint8)


@functools.cache
def _places(letters: str) -> bytes:
    return bytes.maketrans(letters.encode(), bytes(range(len(letters))))


def to_rows(words: Sequence[str], letters: str) -> Bytes:
    """A row of `indices` for each word. The end of a shorter word's row means nothing."""
    width = max(map(len, words), default=1)
    return indices("".join([word.ljust(width) for word in words]), letters).reshape(-1, width)


def as_bytes(rows: Bytes, letters: str) -> Array:
    """Spell words of one period, each given as a row of `indices`, as NumPy's byte strings."""
    return np.frombuffer(rows.tobytes().translate(letters.encode().ljust(256)), f"S{rows.shape[1]}")


def from_rows(rows: Bytes, letters: str) -> list[str]:
    text, p = as_bytes(rows, letters).tobytes().decode(), rows.shape[1]
    return [text[at : at + p] for at in range(0, len(text), p)]
