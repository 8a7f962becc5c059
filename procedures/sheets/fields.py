"""The types of a worksheet's values. A quantity becomes a number in its kind's base unit."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo

from counterpoise.metrology.air import require_possible
from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.numbers import bounded, normalise, parse_number
from counterpoise.metrology.units import Kind, find_unit, parse_quantity

LONGEST_TEXT = 2000
Sign = Literal["any", "positive", "not negative"]
T = TypeVar("T")
ERAS = {"ROC": 1911, "Reiwa": 2018, "Heisei": 1988, "2000": 2000}  # the year before the first
_ERA_NAMES = {
    **dict.fromkeys(("民國", "民国", "中華民國"), "ROC"),
    **dict.fromkeys(("令和", "R"), "Reiwa"),
    **dict.fromkeys(("平成", "H"), "Heisei"),
}
_OF_AN_ERA = re.compile(
    rf"({'|'.join(_ERA_NAMES)})? ?(元|[01]?\d\d?) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?) ?日?"
)


def number(value: Any) -> Decimal:
    if isinstance(value, str):
        return parse_number(value)
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise InputError(f"Expected a number, found {quoted(value)}.")
    return bounded(Decimal(repr(value)) if isinstance(value, float) else Decimal(value))


def _signed(value: Decimal, sign: Sign, written: Any) -> Decimal:
    if (sign == "positive" and value <= 0) or (sign == "not negative" and value < 0):
        need = "above zero" if sign == "positive" else "zero or more"
        raise InputError(f"{quoted(written)} must be {need}.")
    return value


@dataclass(frozen=True)
class Quantity:
    """Reads a number with a unit of one kind."""

    kind: Kind
    sign: Sign
    as_type: Callable[[Decimal], Any]

    def __call__(self, value: Any) -> Any:
        written = str(value).strip()
        # A limit or an uncertainty is often copied from a certificate with its ± sign.
        written = written.removeprefix("±") if self.sign != "any" else written
        return self.as_type(_signed(parse_quantity(written, self.kind), self.sign, value))


def quantity(
    kind: Kind, sign: Sign = "any", as_type: Callable[[Decimal], Any] = float
) -> PlainValidator:
    return PlainValidator(Quantity(kind, sign, as_type))


def within(low: float, high: float, unit: str = "") -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise InputError(f"{value:g}{unit} is outside {low:g} to {high:g}{unit}.")
        return value

    return AfterValidator(check)


def fold_word(word: Any) -> str:
    return re.sub(r"[\s_.-]+", "", normalise(str(word))).casefold()


def choose(value: Any, options: Mapping[str, str]) -> str:
    """The option that a spelling stands for, whatever its case, spaces and hyphens."""
    for spelling, option in options.items():
        if fold_word(spelling) == fold_word(value):
            return option
    raise InputError(f"{quoted(value)} is not known. {nearest(str(value), options.values())}")


def one_of(value: Any, names: Iterable[str]) -> str:
    return choose(value, {name: name for name in names})


@dataclass(frozen=True)
class Choice:
    """Reads one of a few words. `read` takes other spellings of them too."""

    options: tuple[str, ...]
    read: Callable[[Any], Any]

    def __call__(self, value: Any) -> Any:
        return self.read(value)


def choice(*options: str, also: Mapping[str, str] | None = None) -> PlainValidator:
    spellings = {**{option: option for option in options}, **(also or {})}
    return PlainValidator(Choice(options, lambda value: choose(value, spellings)))


def _named_class(value: Any, classes: Iterable[T]) -> T:
    by_name = {str(each): each for each in classes}
    bare = re.sub(r"(?i)\b(class|oiml|klasse|classe)|[級级等]", "", str(value))
    return by_name[one_of(bare, by_name)]


def accuracy_class(classes: Iterable[T]) -> PlainValidator:
    names = tuple(map(str, classes))
    return PlainValidator(Choice(names, lambda value: _named_class(value, classes)))


def bare_class(value: Any) -> str:
    """A class without the words around it. Its zeros and points count: 000 is not 0."""
    words = r"(?i)\b(class|astm|nist|ansi|e ?617)\b|^(class|astm)|[\s/]"
    return re.sub(words, "", normalise(str(value))).casefold()


def _class_of_weight(value: Any, others: ValidationInfo) -> WeightClass | str:
    """One of R 111 or, as text, one whose limits are in a table of the laboratory's."""
    written = text(value)
    names_its_standard = re.match(r"(?i)(class )?(ansi.)?(astm|nist)", written)
    if bare_class(written) and (names_its_standard or others.data.get("tolerances")):
        return written
    if re.fullmatch(r"[\d.]+|f", bare_class(written)):
        standard = "NIST" if bare_class(written) == "f" else "ASTM"
        raise InputError(
            f"{quoted(value)} is no class of OIML R 111. For another standard's, write it like"
            f' "{standard} {bare_class(written).upper()}", or name its table as `tolerances`.'
        )
    return _named_class(value, WeightClass)


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise InputError(f"Expected text in quotes, found {quoted(value)}.")
    if len(str(value)) > LONGEST_TEXT:
        raise InputError(f"Text may have at most {LONGEST_TEXT} characters.")
    return unicodedata.normalize("NFC", str(value)).strip()


def identifier(value: Any) -> str:
    name = text(value)
    if not 0 < len(name) <= 100:
        raise InputError("A name needs 1 to 100 characters.")
    return name


def _whole(value: Any) -> int:
    parsed = number(value)
    if parsed != parsed.to_integral_value():
        raise InputError(f"Expected a whole number, found {quoted(value)}.")
    return int(parsed)


def with_common_year(written: str, era: str = "") -> str:
    """A date whose year counts from an era, with the common year. Any other text stays.

    A year of three digits is of the ROC. `era` settles one of two digits.
    """
    parts = _OF_AN_ERA.fullmatch(written)
    if parts is None:
        return written
    name, year = _ERA_NAMES.get(parts[1] or ""), int(parts[2].replace("元", "1"))
    name = name or ("ROC" if len(parts[2]) == 3 else era)
    return f"{ERAS[name] + year}-{parts[3]}-{parts[4]}" if name and year else written


def parse_date(value: Any) -> date:
    """A date. Day and month are told apart only where one of them is above 12."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    written = with_common_year(re.sub(r"[ T]00:00(:00)?$", "", normalise(str(value))))
    has_a_month = any(character.isalpha() for character in written)
    for form in ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y") if has_a_month else ():
        with contextlib.suppress(ValueError):
            return datetime.strptime(re.sub(r"[-,./ ]+", " ", written), form).date()
    parts = re.fullmatch(r"(\d{1,4})([-/.年]) ?(\d{1,2})[-/.月] ?(\d{1,4})日?", written)
    if parts and 4 in (len(parts[1]), len(parts[4])):
        first, second, third = int(parts[1]), int(parts[3]), int(parts[4])
        if len(parts[1]) == 4:
            order = (first, second, third)
        elif parts[2] == "." or first > 12 or first == second:
            order = (third, second, first)
        elif second > 12:
            order = (third, first, second)
        else:
            raise InputError(
                f"{quoted(value)} is ambiguous: either number may be the month. Write "
                f"{third}-{second:02}-{first:02} or {third}-{first:02}-{second:02}."
            )
        try:
            return date(*order)
        except ValueError:
            pass
    raise InputError(f"{quoted(value)} is not a date. Write it like 2026-04-30.")


def language(value: Any) -> str:
    """One or two language tags, as in zh-TW+en. Whether they have a catalogue shows later."""
    tags = [
        re.fullmatch(r"([a-z]{2,3})(?:[-_]([a-z]{2}))?", each.strip())
        for each in text(value).lower().split("+")
    ]
    if value == "":
        return ""
    if len(tags) > 2 or not all(tags):
        raise InputError(f"{quoted(value)} is no language. Write it like ja, zh-TW or ja+en.")
    spelled = (f"{tag[1]}-{tag[2].upper()}" if tag[2] else tag[1] for tag in tags if tag)
    return "+".join(dict.fromkeys(spelled))


def _instant(value: Any) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
        if moment.tzinfo is not None:
            return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(value)} is not a time with its zone, like 2026-04-30T09:15:00Z.")


def _possible(name: str) -> AfterValidator:
    return AfterValidator(lambda value: require_possible(name, value))


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


Listed = BeforeValidator(listed)
Many = Annotated[list[T], Listed]  # one value may be written without brackets

Text = Annotated[str, PlainValidator(text)]
Language = Annotated[str, PlainValidator(language)]
Id = Annotated[str, PlainValidator(identifier)]
Ids = Annotated[list[Id], Listed, Field(min_length=1, max_length=100)]
Date = Annotated[date, PlainValidator(parse_date)]
Instant = Annotated[datetime, PlainValidator(_instant)]
Reading = Annotated[Decimal, PlainValidator(number)]
Number = Annotated[float, PlainValidator(lambda value: float(number(value)))]
Positive = Annotated[float, PlainValidator(lambda v: float(_signed(number(v), "positive", v)))]
Spread = Annotated[float, PlainValidator(lambda v: float(_signed(number(v), "not negative", v)))]
Whole = Annotated[int, PlainValidator(_whole)]
Count = Annotated[Whole, within(1, 1000)]
CoverageFactor = Annotated[Number, within(1, 14)]
Dof = Annotated[Number, within(1, 1e12)]

MassUnit = Annotated[str, PlainValidator(lambda value: find_unit(str(value), "mass").symbol)]
Mass = Annotated[float, quantity("mass")]
MassSpread = Annotated[float, quantity("mass", "not negative")]
PositiveMass = Annotated[float, quantity("mass", "positive")]
ExactMass = Annotated[Decimal, quantity("mass", "positive", lambda exact: exact)]
Density = Annotated[float, quantity("density"), within(500, 23000, " kg/m³")]
AirDensity = Annotated[float, quantity("density"), within(0.4, 1.6, " kg/m³")]
DensitySpread = Annotated[float, quantity("density", "not negative")]
Temperature = Annotated[float, quantity("temperature"), _possible("temperature")]
Pressure = Annotated[float, quantity("pressure"), _possible("pressure")]
Humidity = Annotated[float, quantity("humidity"), _possible("humidity")]
TemperatureSpread = Annotated[float, quantity("temperature difference", "not negative")]
PressureSpread = Annotated[float, quantity("pressure", "not negative")]
HumiditySpread = Annotated[float, quantity("humidity", "not negative")]
Duration = Annotated[float, quantity("time", "not negative"), within(0, 86400, " s")]
Ratio = Annotated[float, quantity("ratio", "not negative")]
Coefficient = Annotated[float, quantity("coefficient", "not negative"), within(0, 0.01, " /K")]
BodyVolume = Annotated[float, quantity("volume", "positive")]
BodyVolumeSpread = Annotated[float, quantity("volume", "not negative")]
Polarisation = Annotated[float, quantity("polarisation")]
Roughness = Annotated[float, quantity("roughness", "positive")]
ClassOfWeight = Annotated[WeightClass, accuracy_class(WeightClass)]
AnyClassOfWeight = Annotated[WeightClass | str, PlainValidator(_class_of_weight)]
Rule = Annotated[str, choice("guarded", "simple")]  # of decision, for a tolerance
