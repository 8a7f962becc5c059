"""Who the caller is, and whether their roles allow an action."""

import os
import pwd
from collections.abc import Sequence
from dataclasses import dataclass, field

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.records import journal
from counterpoise.records.events import Duty, Person, WrongPassword
from counterpoise.records.people import persons
from counterpoise.records.people.passwords import Passwords
from counterpoise.records.people.persons import Caller
from counterpoise.records.store.sqlite import Store

AT_WORK: tuple[Duty, ...] = ("operator", "approver")


class PasswordNeededError(InputError):
    """A password is needed. Ask for it, and repeat the request."""

    def __init__(self, name: str) -> None:
        super().__init__(f"The password of {name} is needed.")
        self.name = name


@dataclass(frozen=True)
class Account:
    """The account of the process that asks. The kernel tells it, and not the caller."""

    uid: int = field(default_factory=os.geteuid)

    @property
    def name(self) -> str:
        try:
            return pwd.getpwuid(self.uid).pw_name
        except KeyError:
            return str(self.uid)

    @property
    def is_root(self) -> bool:
        return self.uid == 0

    @property
    def keeps_the_store(self) -> bool:
        return self.uid == os.geteuid()


@dataclass(frozen=True)
class Claim:
    """Who the caller says that they are."""

    name: str = ""
    is_login_name: bool = False  # nobody typed it
    password: str | None = field(default=None, repr=False)
    ticket: str | None = field(default=None, repr=False)


def require_person(everyone: Sequence[Person], name: str) -> Person:
    person = persons.find(everyone, name)
    if person is None:
        advice = nearest(name, [each.name for each in everyone if not each.is_retired])
        raise InputError(f"Nobody called {quoted(name)} is registered. {advice}")
    return person


def require_role(person: Person, roles: Sequence[Duty]) -> None:
    if person.is_retired:
        raise InputError(f"{person.name} has been retired from the laboratory's people.")
    if roles and not set(roles) & set(person.roles):
        raise InputError(
            f"{person.name} is no {' or '.join(roles)}. An administrator can change that.",
            Need.CHANGE_PERSON,
        )


def require_password(store: Store, person: Person, password: str | None, account: Account) -> None:
    passwords = Passwords.of(store)
    if not passwords.has(person.name):
        raise InputError(
            f"{person.name} has no password yet. An administrator sets one.", Need.SET_PASSWORD
        )
    if password is None:
        raise PasswordNeededError(person.name)
    if not passwords.is_right(person.name, password):
        with store.writing() as connection:
            journal.append(connection, WrongPassword(name=person.name, account=account.name))
        raise InputError(f"That is not the password of {person.name}. The attempt is on record.")


def claimed_person(everyone: Sequence[Person], claim: Claim, account: Account) -> Person:
    if claim.name and not claim.is_login_name:
        return require_person(everyone, claim.name)
    if holder := persons.holder_of(everyone, account.name):
        return holder
    raise InputError(
        f"The account {account.name} is no registered person's. Say who you are, and give your"
        " password.",
        Need.OPERATOR,
    )


def identify(
    store: Store, everyone: Sequence[Person], claim: Claim, account: Account, roles: Sequence[Duty]
) -> Caller:
    """The caller, who needs one of these roles. With nobody registered, a typed name will do."""
    if not everyone:
        return Caller(claim.name)
    person = claimed_person(everyone, claim, account)
    require_role(person, roles)
    if claim.ticket and Passwords.of(store).honours(person.name, claim.ticket):
        return Caller(person.name, "password")
    if person.account == account.name:
        return Caller(person.name, "account")
    require_password(store, person, claim.password, account)
    return Caller(person.name, "password")
