"""Registering the laboratory's people, with their roles and passwords."""

import pwd
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.identity import (
    PasswordNeededError,
    claimed_person,
    require_password,
    require_person,
)
from counterpoise.office.office import Office
from counterpoise.procedures.sheets import fields as f
from counterpoise.records import journal
from counterpoise.records.events import Duty, Person, PersonChanged, WrongPassword
from counterpoise.records.people import persons
from counterpoise.records.people.passwords import Passwords
from counterpoise.records.people.persons import Caller


@dataclass(frozen=True)
class SignedIn:
    name: str
    roles: list[Duty]
    ticket: str | None  # stands for the password in later requests


def list_people(office: Office) -> list[Person]:
    return office.people()


def story_of_people(office: Office) -> list[PersonChanged | WrongPassword]:
    with office.store.reading() as connection:
        return persons.story(connection)


def sign_in(office: Office, roles: Sequence[Duty] = ()) -> SignedIn:
    caller = office.caller(*roles)
    person = persons.find(office.people(), caller.name)
    ticket = None
    if caller.known_by == "password":
        # A ticket does not buy the next one.
        is_fresh = office.claim.password is not None and office.claim.ticket is None
        ticket = Passwords.of(office.store).ticket(caller.name) if is_fresh else None
    return SignedIn(caller.name, person.roles if person else list(get_args(Duty)), ticket)


_NOT_RIGHT = "That name or password is not right."


def log_in(office: Office) -> SignedIn:
    """Log a person in to the pages, whose own account says nothing of who is at the browser."""
    everyone, claim = office.people(), office.claim
    person = persons.find(everyone, claim.name)
    passwords = Passwords.of(office.store)
    if person is None or person.is_retired:
        raise InputError(_NOT_RIGHT)
    if claim.ticket is not None:
        if not passwords.honours(person.name, claim.ticket):
            raise PasswordNeededError(person.name)
        return SignedIn(person.name, person.roles, claim.ticket)
    try:
        require_password(office.store, person, claim.password, office.account)
    except PasswordNeededError:
        raise
    except InputError:  # the same words as for an unknown name, which tell nobody who is known
        raise InputError(_NOT_RIGHT) from None
    return SignedIn(person.name, person.roles, passwords.ticket(person.name))


def has_people(office: Office) -> bool:
    return bool(office.people())


def _administrator(office: Office) -> Caller:
    """The administrator at work. Root is always one, so a forgotten password locks nobody out."""
    account, everyone = office.account, office.people()
    has_none = not any("administrator" in p.roles and not p.is_retired for p in everyone)
    is_unnamed = office.claim.is_login_name or has_none
    if (account.is_root and is_unnamed) or (account.keeps_the_store and has_none):
        return Caller(account.name, "account")
    if has_none:
        raise InputError("There is no administrator yet. Register the first one as root.")
    return office.caller("administrator")


def _roles(written: Sequence[str]) -> list[Duty]:
    known: tuple[Duty, ...] = get_args(Duty)
    with naming("role"):
        chosen = {f.one_of(word.strip(), known) for each in written for word in each.split(",")}
        if not chosen:
            raise InputError(f"Give at least one of {', '.join(known)}.")
    return [role for role in known if role in chosen]


def _require_own_account(person: Person, others: Sequence[Person]) -> None:
    if person.account is None:
        return
    if holder := persons.holder_of(others, person.account):
        raise InputError(
            f"account: {person.account} is the account of {holder.name}. On a shared account,"
            " register people without one: each then gives a password."
        )
    if not person.account.isdecimal():
        try:
            pwd.getpwnam(person.account)
        except (KeyError, ValueError):
            raise InputError(
                f"account: This computer has no account {quoted(person.account)}."
            ) from None


def _require_distinct(person: Person, everyone: Sequence[Person], *, is_new: bool) -> None:
    namesakes = [each for each in everyone if persons.is_one_name(each.name, person.name)]
    if is_new and namesakes:
        raise InputError(
            f"{namesakes[0].name} is registered already. Change that person or, for another"
            " person, give a name that tells the two apart.",
            Need.CHANGE_PERSON,
        )
    _require_own_account(person, [each for each in everyone if each not in namesakes])


def _record(
    office: Office,
    caller: Caller,
    change: Literal["added", "changed", "retired", "password set"],
    person: Person,
    password: str | None = None,
) -> Person:
    with office.store.writing() as connection:
        if change in ("added", "changed"):
            _require_distinct(person, persons.everyone(connection), is_new=change == "added")
        changed = PersonChanged(
            change=change, person=person, operator=caller.name, known_by=caller.known_by
        )
        journal.append(connection, changed)
        if password is not None:
            Passwords.of(office.store).set(person.name, password)
        if change == "retired":
            Passwords.of(office.store).forget(person.name)
        persons.keep_beside(connection, office.store.path)
    return person


def add_person(
    office: Office,
    name: str,
    *,
    function: str,
    roles: Sequence[str],
    password: str | None,
    account: str | None = None,
) -> Person:
    """Register a person. With no password this only checks, so that none is typed in vain."""
    caller = _administrator(office)
    with naming("name"):
        name = f.identifier(name)
        if "," in name or not persons.is_one_name(name, name):
            raise InputError("Write it as a certificate is to print it, with no comma.")
    with naming("function"):
        function = f.identifier(function)
    person = Person(name=name, function=function, roles=_roles(roles), account=account or None)
    if password is None:
        _require_distinct(person, office.people(), is_new=True)
        return person
    return _record(office, caller, "added", person, password)


def change_person(
    office: Office,
    name: str,
    *,
    function: str | None = None,
    roles: Sequence[str] | None = None,
    account: str | None = None,
) -> Person:
    """Change what is given of a person. An empty account removes it.

    A retired person comes back.
    """
    caller = _administrator(office)
    person = replace(require_person(office.people(), name), is_retired=False)
    if function is not None:
        with naming("function"):
            person = replace(person, function=f.identifier(function))
    if roles is not None:
        person = replace(person, roles=_roles(roles))
    if account is not None:
        person = replace(person, account=account or None)
    return _record(office, caller, "changed", person)


def retire_person(office: Office, name: str) -> Person:
    caller = _administrator(office)
    person = require_person(office.people(), name)
    return _record(office, caller, "retired", replace(person, is_retired=True))


def _setter_of(office: Office, person: Person) -> Caller:
    """Who sets this person's password.

    One's own needs the old one, even at one's own account, which may be unattended.
    """
    everyone, account = office.people(), office.account
    is_root = account.is_root and office.claim.is_login_name
    holder = persons.holder_of(everyone, account.name)
    is_known = holder is not None or not office.claim.is_login_name
    if is_root or not is_known:
        return _administrator(office)
    asking = claimed_person(everyone, office.claim, account)
    if asking != person or person.is_retired or not Passwords.of(office.store).has(person.name):
        return _administrator(office)
    require_password(office.store, person, office.claim.password, account)
    return Caller(person.name, "password")


def check_password_setter(office: Office, name: str) -> str:
    """The person's name as it is registered."""
    person = require_person(office.people(), name)
    _setter_of(office, person)
    return person.name


def set_password(office: Office, name: str, password: str) -> None:
    person = require_person(office.people(), name)
    _record(office, _setter_of(office, person), "password set", person, password)
