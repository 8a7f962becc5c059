"""The commands that register people and set their passwords: `counterpoise people …`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from counterpoise.commands.options import AsJson, ConfigFile, Operator, office_for
from counterpoise.console.output import print_json, say, show_table
from counterpoise.console.passwords import ask_new_password

if TYPE_CHECKING:
    from counterpoise.records.events import Person, PersonChanged, WrongPassword

app = typer.Typer()
people = typer.Typer(no_args_is_help=True, help="Who may weigh, approve and administer.")
app.add_typer(people, name="people")
Name = Annotated[str, typer.Argument(help="As a certificate prints it.")]
Account = Annotated[
    str | None, typer.Option(help="Their own login on this computer. Leave out a shared one.")
]
_FUNCTION = 'Printed beside an approver\'s name, such as "Head of laboratory".'
_ROLE = "operator, approver or administrator. Repeat for several."


def _described(person: "Person") -> str:
    account = f", account {person.account}" if person.account else ""
    return f"{person.function}; {', '.join(person.roles)}{account}"


@people.command()
def add(
    name: Name,
    function: Annotated[str, typer.Option(help=_FUNCTION)],
    role: Annotated[list[str], typer.Option(help=_ROLE)],
    account: Account = None,
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """Register a person, and ask for their password. From the first on, typed names end."""
    from counterpoise.office.administration import staff

    with office_for(config, operator, create=True) as office:

        def register(password: str | None) -> "Person":
            return office.call(
                staff.add_person,
                name,
                function=function,
                roles=role,
                account=account,
                password=password,
            )

        person = register(ask_new_password(register(None).name))
    say(f"Registered {person.name}: {_described(person)}.")


@people.command()
def change(
    name: Name,
    function: Annotated[str | None, typer.Option(help=_FUNCTION)] = None,
    role: Annotated[list[str] | None, typer.Option(help=f"{_ROLE} Name all of them.")] = None,
    account: Account = None,
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """Change a person's function, roles or account, or bring a retired one back."""
    from counterpoise.office.administration import staff

    with office_for(config, operator) as office:
        person = office.call(
            staff.change_person, name, function=function, roles=role or None, account=account
        )
    say(f"{person.name}: {_described(person)}.")


@people.command()
def retire(name: Name, config: ConfigFile = None, operator: Operator = None) -> None:
    """Take all of a person's rights away. What they did stands."""
    from counterpoise.office.administration import staff

    with office_for(config, operator) as office:
        say(f"Retired {office.call(staff.retire_person, name).name}.")


@people.command()
def password(name: Name, config: ConfigFile = None, operator: Operator = None) -> None:
    """Change your own password or, as an administrator, set another's."""
    from counterpoise.office.administration import staff

    with office_for(config, operator) as office:
        name = office.call(staff.check_password_setter, name)
        office.call(staff.set_password, name, ask_new_password(name))
    say(f"The password of {name} is set.")


@people.command("list")
def list_people(config: ConfigFile = None, as_json: AsJson = False) -> None:
    """List the people, with their roles."""
    from counterpoise.office.administration import staff

    with office_for(config) as office:
        found = office.call(staff.list_people)
    if as_json:
        print_json({"people": [asdict(person) for person in found]})
    elif not found:
        say("Nobody is registered, so names are typed.")
    else:
        rows = [
            (p.name, p.function, "RETIRED" if p.is_retired else ", ".join(p.roles), p.account or "")
            for p in found
        ]
        show_table("People", ("Name", "Function", "Roles", "Account"), rows)


def _told(event: "PersonChanged | WrongPassword") -> tuple[str, str, str, str]:
    when = event.time[:19].replace("T", " ")
    if event.event == "wrong password":
        return when, event.name, "WRONG PASSWORD", f"account {event.account}"
    what: str = event.change
    if event.change in ("added", "changed"):
        what += f": {_described(event.person)}"
    return when, event.person.name, what, f"{event.operator}, by {event.known_by}"


@people.command()
def log(config: ConfigFile = None, as_json: AsJson = False) -> None:
    """List each change of the people, and each wrong password."""
    from counterpoise.office.administration import staff
    from counterpoise.records.events.event_json import event_to_json

    with office_for(config) as office:
        events = office.call(staff.story_of_people)
    if as_json:
        print_json({"events": [event_to_json(event) for event in events]})
    else:
        show_table("People", ("When (UTC)", "Person", "What", "By"), list(map(_told, events)))
