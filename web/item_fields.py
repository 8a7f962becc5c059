"""The fields of the forms for the register's items."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from counterpoise.office.lists.listings import Names
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.keys import Key
from counterpoise.procedures.sheets.weight import MASS_KEYS
from counterpoise.records.register.kinds import OWNED, USUAL_KEYS, keys_to_enter
from counterpoise.records.register.lookup import OURS

_ALSO_USUAL = ("conventional_mass", "adjusted")  # for a new certificate


@dataclass(frozen=True)
class ItemField:
    key: str
    label: str
    example: str
    value: str
    is_usual: bool
    is_needed: bool
    choices: Mapping[str, str] = field(default_factory=dict)  # the only values, with their words
    suggestions: tuple[str, ...] = ()  # other values will do too
    is_many: bool = False  # several choices can be ticked


def _one_line(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, f.listed(value)))


def owners(names: Names, *, with_ours: bool = True) -> dict[str, str]:
    customers = {
        key: f"{name} ({key})" if name not in ("", key) else key
        for key, name in names.customers.items()
    }
    return ({OURS: "this laboratory"} if with_ours else {}) | customers


def _choices(kind: str, key: Key, value: str, names: Names) -> dict[str, str]:
    """The values among which a key is chosen. The one that it has now is always among them."""
    if key.name == "items":
        held = [name for name in value.split(", ") if name]
        return {name: names.items.get(name, "not in the register") for name in held} | names.items
    if key.name == "customer":
        offered = owners(names, with_ours=kind in OWNED)
    elif key.name == "set":
        offered = {name: f"{name}, of {whose}" for name, whose in names.sets.items()}
    elif key.holds == "flag":
        offered = {"no": "no", "yes": "yes"}
    elif key.name in ("state", "role"):
        offered = {each: each for each in key.choices}
    else:
        return {}
    return {"": ""} | offered | ({value: value} if value and value not in offered else {})


def fields_of(
    kind: str, known: Mapping[str, object], names: Names, *, is_new: bool = False
) -> list[ItemField]:
    """A field for each key of a kind. A table of points has none, and comes from a file."""
    usual = {"id", *USUAL_KEYS[kind].split(), *known}
    if known.keys() & set(MASS_KEYS):
        usual -= set(MASS_KEYS) - known.keys()
    elif is_new:
        usual.update(_ALSO_USUAL)
    fields = []
    for key in keys_to_enter(kind):
        value = _one_line(known.get(key.name, ""))
        is_needed = key.name == "id" or (key.is_needed and kind != "sensor")
        fields.append(
            ItemField(
                key=key.name,
                label="Owner" if key.name == "customer" and kind in OWNED else key.label,
                example=", ".join(key.choices[:5]) or _one_line(key.example),
                value=value,
                is_usual=key.name in usual,
                is_needed=is_needed or (is_new and key.name == "customer"),
                choices=_choices(kind, key, value, names),
                suggestions=tuple(key.choices),
                is_many=key.name == "items",
            )
        )
    return fields
