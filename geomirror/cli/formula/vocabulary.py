"""The user's own names, for coordinates and for constants."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from geomirror.arrays import Array

# Python counts raised digits, fractions and ᵀ as parts of a word; in a formula they end it.
_LETTER = r"[^\W\dᵀᵗ⁰¹²³⁴⁵⁶⁷⁸⁹½¼¾]"
NAME = re.compile(rf"{_LETTER}(?:_[({{][0-9]+[)}}]|{_LETTER}|[0-9])*")


@dataclass(frozen=True)
class Vocabulary:
    """What a formula may use beside the built-in names.

    Attributes
    ----------
    variables
        A name for each entry of the point, or none.
    constants
        Numbers, vectors and matrices, by the `spelling` of their names.
    letters
        What stands for the whole point, unless the user has taken the letter.
    """

    variables: tuple[str, ...] = ()
    constants: Mapping[str, Array] = field(default_factory=dict)
    letters: str = "wx"

    def place(self, name: str) -> int:
        """Which entry of the point a variable is."""
        return list(map(spelling, self.variables)).index(spelling(name))

    def __contains__(self, name: str) -> bool:
        key = spelling(name)
        return key in self.constants or key in map(spelling, self.variables)


def spelling(name: str) -> str:
    """One form for all the ways to type a name: σ₁, sigma_1 and sigma1 are the same."""
    plain = re.sub(r"_[({]?([0-9]+)[)}]?", r"\1", unicodedata.normalize("NFKC", name))
    return "".join(map(_spell, plain))


def _spell(letter: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if greek is None:
        return letter
    word = greek[2].replace("LAMDA", "LAMBDA")
    return word.lower() if greek[1] == "SMALL" else word.capitalize()
