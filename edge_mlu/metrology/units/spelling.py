"""What a written unit could mean: names from the table, multiplied, divided and marked."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from edge_mlu.metrology.units import dimensions, table
from edge_mlu.metrology.units.dimensions import Conditions, Powers
from edge_mlu.metrology.units.table import Doubt, Row

_LONGEST = 60  # characters
_MOST_NAMES = 6
_PREFIXES = {
    **{"n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "da": 1, "h": 2, "k": 3, "M": 6, "G": 9},
    **{"nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1, "deca": 1, "deka": 1},
    **{"hecto": 2, "kilo": 3, "mega": 6, "giga": 9},
}
# Only these take a prefix, so that no M or k is read into a unit of the oilfield.
_PREFIXED = {"m", "s", "g", "t", "L", "Pa", "bar", "torr", "P", "St", "N"}
_SMALL_PREFIXED = {"in", "lb"}  # as in microinch and kilopound
_MULTIPLES = {"thousand": 3, "million": 6, "billion": 9}
_MULTIPLE = re.compile(r"(?:1?e\+?|10\^)([369])\s?(.+)|1(000|000000)\s?([^\d\s].*)", re.IGNORECASE)
_CONDITION_WORDS = {
    **dict.fromkeys(("standard", "std", "st", "s"), Conditions.BASE),
    **dict.fromkeys(("normal", "norm", "n"), Conditions.NORMAL),
    **dict.fromkeys(("actual", "act"), Conditions.LINE),
}
_CONDITIONS_FIRST = re.compile(r"(standard|std|normal|norm|actual|act)[ ._]*(.+)", re.IGNORECASE)
_CONDITIONS_LAST = re.compile(r"(.+?) ?\(([a-z]+)\)", re.IGNORECASE)
_POWER_FIRST = re.compile(r"(?:(cubic|cu)|square|sq)[ ._]*(.+)", re.IGNORECASE)
_POWER_LAST = re.compile(r"(.*[^\d^-])(?:\^?(-[123])|\^?([23]))")
_RATE = re.compile(r"(.+?)(p?)([smhdya])", re.IGNORECASE)
_RATE_TIMES = {"s": "s", "m": "min", "h": "h", "d": "d", "y": "y", "a": "y"}
_MARK = re.compile(
    r"(.+?)[ _,-]*\(?(a|g|d|abs|absolute|gauge|gage|diff|differential)\.?\)?", re.IGNORECASE
)
_SUPERSCRIPTS = re.compile("[⁻¹²³⁶⁹]+")
_MASS_PER_AREA = Powers(1, -2)


@dataclass(frozen=True, slots=True)
class Meaning:
    """SI = number * size + zero."""

    size: Fraction = Fraction(1)
    powers: Powers = dimensions.NO_POWERS
    conditions: Conditions = Conditions.UNSAID
    zero: float = 0.0
    mark: str = ""  # of a pressure: "a", "g" or "d" for absolute, gauge or differential
    per: Fraction | None = None  # the seconds that it is divided by, if it is a rate

    def times(self, other: "Meaning", power: int = 1) -> "Meaning":
        unsaid = Conditions.UNSAID
        is_rate = power == -1 and other.powers == dimensions.TIME.powers
        return Meaning(
            self.size * other.size**power,
            self.powers.times(other.powers, power),
            other.conditions if self.conditions is unsaid else self.conditions,
            per=other.size if is_rate else self.per or other.per,
        )


class DoubtfulUnitError(ValueError):
    """The trade has more than one meaning for it."""

    def __init__(self, name: str, meanings: tuple[tuple[str, str], ...], per: str = "") -> None:
        super().__init__(name)
        self.name, self.meanings, self.per = name, meanings, per

    @property
    def choices(self) -> list[str]:
        """A spelling for each meaning."""
        return [unit + self.per for _, unit in self.meanings]

    def __str__(self) -> str:
        said = " or ".join(words for words, _ in self.meanings)
        choices = " or ".join(f'"{choice}"' for choice in self.choices)
        return f'"{self.name}" is not a unit with one meaning: it can be {said}. Write {choices}.'


def meanings_of(text: str) -> tuple[Meaning, ...]:
    """Empty if it is no unit. Those of one text differ in kind. Raises DoubtfulUnitError."""
    return _meanings(text) if len(text) <= _LONGEST else ()


def fraction_size(text: str) -> float | None:
    key = _loose(tidy(text[: _LONGEST + 1]))
    found = (size for names, size in table.FRACTIONS.items() if key in map(_loose, names))
    return next(found, None)


def tidy(text: str) -> str:
    """One way to write each symbol."""
    text = _SUPERSCRIPTS.sub(lambda found: f"^{found[0]}", text.replace("º", "°"))
    text = unicodedata.normalize("NFKC", text).replace("**", "^")
    text = text.translate(str.maketrans("μ·⋅×−∕“”", 'u***-/""')).replace("′′", '"')
    text = re.sub(r"(?i)°\s*|\bdeg(?:ree)?s?[ ._]+", "deg", text)
    text = re.sub(r"(?i)(?:^|[ _])per[ _]", "/", " ".join(text.split()))
    return re.sub(r" ?([*/^]) ?", r"\1", text)


@functools.lru_cache(maxsize=4096)
def _meanings(written: str) -> tuple[Meaning, ...]:
    text = tidy(written)
    found = list(_quotients(text))
    if marked := _MARK.fullmatch(text):
        try:
            pressures = [m for m in _quotients(marked[1]) if m.powers == dimensions.DP.powers]
        except DoubtfulUnitError:
            pressures = []
        found += [replace(meaning, mark=marked[2][0].lower()) for meaning in pressures]
    return tuple(found)


def _quotients(text: str) -> Iterator[Meaning]:
    above, *below = re.sub(r"(?<=/)\((.*)\)$", r"\1", text).split("/")
    if len(below) >= _MOST_NAMES:
        return
    try:
        top = [Meaning()] if below and above in ("", "1") else _product(above)
    except DoubtfulUnitError as doubt:
        raise DoubtfulUnitError(
            doubt.name, doubt.meanings, doubt.per + text[len(above) :]
        ) from None
    bottoms = [_product(term) for term in below]
    if not (top and all(bottoms)):
        return
    if len(below) == 1:
        _refuse_doubtful_rate(above, bottoms[0][0])
    if len(top) == 1 and not below:
        yield top[0]
        return
    # N/m2*s is read from left to right, and kg/m.s with both under the line.
    for later_power in (1, -1) if any(len(bottom) > 1 for bottom in bottoms) else (1,):
        meaning = functools.reduce(Meaning.times, top, Meaning())
        for first, *later in bottoms:
            meaning = meaning.times(first, -1)
            for factor in later:
                meaning = meaning.times(factor, later_power)
        if meaning.powers == _MASS_PER_AREA:  # a weight, as in kg/cm2
            meaning = Meaning(meaning.size * table.GRAVITY, dimensions.PRESSURE.powers)
        yield meaning


def _refuse_doubtful_rate(amount: str, time: Meaning) -> None:
    spelling = amount if amount in _index()[0] else amount.casefold()
    for (name, times), meanings in table.DOUBTFUL_RATES.items():
        for each in times if spelling == name else ():
            if time == _listed(each):
                raise DoubtfulUnitError(amount, meanings, f"/{each}")


def _product(term: str) -> list[Meaning]:
    """Empty if any of its names is unknown."""
    if whole := _name(term):
        return [whole]
    names = re.split(r"[*. ]|-(?!\d)", term)
    found = [_name(name) for name in names] if 1 < len(names) <= _MOST_NAMES else [None]
    return [each for each in found if each] if all(found) else []


def _name(word: str) -> Meaning | None:
    """One name, with all that may be said before and after it."""
    if found := _simple(word):
        return found
    if multiple := _multiple(word):
        return multiple
    words = [(m[1], m[2]) for m in [_CONDITIONS_FIRST.fullmatch(word)] if m]
    words += [(m[2], m[1]) for m in [_CONDITIONS_LAST.fullmatch(word)] if m]
    for said, rest in words:
        conditions, volume = _CONDITION_WORDS.get(said.lower()), _name(rest)
        if conditions and volume and volume.powers.length == 3:
            open_to_it = (Conditions.UNSAID, Conditions.BASE_BY_CUSTOM, conditions)
            return (
                replace(volume, conditions=conditions) if volume.conditions in open_to_it else None
            )
    if first := _POWER_FIRST.fullmatch(word):
        return _power(first[2], 3 if first[1] else 2, of_length_only=True)
    if last := _POWER_LAST.fullmatch(word):
        return _power(last[1], int(last[2] or last[3]), of_length_only=False)
    return _rate(word)


def _multiple(word: str) -> Meaning | None:
    first, _, rest = word.partition(" ")
    if found := _MULTIPLE.fullmatch(word):
        exponent, rest = int(found[1] or len(found[3])), found[2] or found[4]
    elif (exponent := _MULTIPLES.get(first.lower().removesuffix("s"), 0)) == 0:
        return None
    if not (unit := _name(rest.removeprefix("*"))) or unit.zero:
        return None
    # Thousands of m3 or ft3 written out like this are how gas is reported.
    per = unit.per or 1
    is_of_gas = any(unit.size * per == _size(name) for name in ("m3", "ft3"))
    if unit.powers.length == 3 and unit.conditions is Conditions.UNSAID and is_of_gas:
        unit = replace(unit, conditions=Conditions.BASE_BY_CUSTOM)
    return replace(unit, size=unit.size * 10**exponent)


def _power(name: str, power: int, *, of_length_only: bool) -> Meaning | None:
    if not (unit := _simple(name)):
        return None
    if unit.powers != dimensions.LENGTH.powers:
        return None if of_length_only else Meaning().times(unit, power)
    if abs(power) == 3 and unit.size > _size("hm"):
        return None  # a k or M that is cubed was meant to count cubic metres
    size = 12 * _size("in") if unit.size == _size("ft") else unit.size
    return Meaning().times(replace(unit, size=size), power)


def _rate(word: str) -> Meaning | None:
    """As in scfh, MMscfd, bpd and gpm."""
    if not (found := _RATE.fullmatch(word)):
        return None
    stem, says_per, time = found[1], bool(found[2]), _RATE_TIMES[found[3].lower()]
    if not says_per and (time == "y" or not re.search(r"(?i)cf$|cm$|3$|[ns]l$", stem)):
        return None
    if says_per or stem.lower() == "cm":
        stem = table.RATE_STEMS.get(stem.lower(), stem)
    try:
        amount = _simple(stem) or _multiple(stem)
    except DoubtfulUnitError as doubt:
        raise DoubtfulUnitError(word, doubt.meanings, f"/{time}") from None
    seconds = _listed(time)
    if not (amount and seconds and amount.powers in (Powers(mass=1), Powers(length=3))):
        return None
    _refuse_doubtful_rate(stem, seconds)
    return amount.times(seconds, -1)


def _simple(word: str) -> Meaning | None:
    """A name in the table, with any prefix or plural."""
    if found := _listed(word) or _prefixed(word):
        return found
    # "cfs" is a rate, and "m s" and "kg s" are products.
    if re.fullmatch(r"(?i).*[^\W\d_]{2}s", word) and not word.lower().endswith("cfs"):
        return _listed(word[:-1]) or _prefixed(word[:-1])
    return None


def _prefixed(word: str) -> Meaning | None:
    for prefix, exponent in _PREFIXES.items():
        is_word = len(prefix) > 2
        if not (word.lower() if is_word else word).startswith(prefix):
            continue
        rest = word[len(prefix) :]
        row = _index()[0].get(rest.lower() if is_word and len(rest) > 2 else rest)
        if not isinstance(row, Row) or (row.spellings[0] == "t" and exponent < 0):
            continue
        symbol = row.spellings[0].removeprefix("=")
        is_small = prefix in ("u", "micro", "milli", "kilo")
        if symbol in _PREFIXED or (symbol in _SMALL_PREFIXED and is_small):
            return Meaning(row.size * Fraction(10.0**exponent), row.powers)
    return None


def _listed(word: str) -> Meaning | None:
    exact, loose = _index()
    key = _loose(word)
    is_split_in_two = re.fullmatch(r"\w[\W_]+\w", word)  # "m s" is not "ms"
    found = exact.get(word) or (None if is_split_in_two else loose.get(key))
    if isinstance(found, Doubt):
        raise DoubtfulUnitError(word, found.meanings)
    return found and Meaning(found.size, found.powers, found.conditions, found.zero)


def _size(name: str) -> Fraction:
    unit = _simple(name)
    assert unit is not None
    return unit.size


def _loose(name: str) -> str:
    """Equal for spellings that differ in case and punctuation."""
    name = re.sub(r"(?<=\d)\s?deg|(?<= )(?:of|at|column)\b", "", name.casefold())
    return re.sub(r"[ _.*@()^]|-(?!\d)", "", name)


@functools.cache
def _index() -> tuple[dict[str, Row | Doubt], dict[str, Row | Doubt]]:
    """Each row by its spellings: as they are written, and loosely."""
    exact: dict[str, Row | Doubt] = {}
    loose: dict[str, Row | Doubt] = {}
    ppm = Row(("ppm",), Fraction(1e-6), Powers())  # as in ppm/K
    rows = [row for rows in table.TABLE.values() for row in rows]
    entries: list[Row | Doubt] = [*rows, *table.COLUMNS, ppm, *table.DOUBTS]
    for entry in entries:
        for spelling in entry.spellings:
            exact[spelling.removeprefix("=")] = entry
            if not spelling.startswith("="):
                loose[_loose(spelling)] = entry
    return exact, loose
