"""The office: a configuration, the store that it names, and who has come in."""

from collections.abc import Callable
from dataclasses import dataclass, field

from counterpoise.office.config import Config
from counterpoise.office.identity import Account, Claim, identify
from counterpoise.records import people
from counterpoise.records.events import Duty, Person
from counterpoise.records.people import Caller
from counterpoise.records.store import Store


@dataclass(frozen=True)
class Office:
    config: Config
    store: Store
    claim: Claim = field(default_factory=Claim)
    account: Account = field(default_factory=Account)
    progress: Callable[[float], None] | None = None  # is told the share of a long task that is done

    def people(self) -> list[Person]:
        with self.store.reading() as connection:
            return people.everyone(connection)

    def caller(self, *roles: Duty) -> Caller:
        """Whatever changes the records asks this first. The caller needs one of the roles."""
        return identify(self.store, self.people(), self.claim, self.account, roles)
