"""One request by somebody who is logged in: what was sent, and the ways to answer."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from urllib.parse import quote, urlencode

from jinja2 import Environment
from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from counterpoise.daemon.control.client import Client
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.config import Config
from counterpoise.procedures.sheets.fields import parse_date
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.web.sessions import Session, Sessions, new_token

_TYPES = {
    ".csv": "text/csv",
    ".pdf": "application/pdf",
    ".xml": "application/xml",
    ".zip": "application/zip",
}


@dataclass(frozen=True)
class Site:
    config: Config
    sessions: Sessions
    templates: Environment
    banner: str = ""  # on every page

    def page(self, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
        shared: dict[str, object] = {
            "banner": self.banner,
            "session": None,
            "news": [],
            "fault": "",
            "question": "",
            "path": "",
            "typed": {},
        }
        shared |= {
            "laboratory": self.config.laboratory.name,
            "link": link,
            "once": new_token,
            "now": date.today(),
        }
        return HTMLResponse(self.templates.get_template(template).render(shared | values), status)


def link(path: str, **query: object) -> str:
    stated = {key: value for key, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(stated)}" if stated else path


@dataclass(frozen=True)
class Visit:
    site: Site
    request: Request
    session: Session
    client: Client
    form: FormData
    fault: str = ""  # why what was sent has been refused
    question: str = ""  # its token, if the fault is only a question that a yes overrules

    def asked(self, key: str) -> str:
        return self.request.query_params.get(key, "").strip()

    def sent(self, key: str) -> str:
        """A field's text. The ticked boxes of one name are joined by commas."""
        values = (each.strip() for each in self.form.getlist(key) if isinstance(each, str))
        return ", ".join(dict.fromkeys(filter(None, values))).replace("\r\n", "\n")

    def signing(self) -> Client:
        """The client with the password that was typed in this form."""
        password = str(self.form.get("password", ""))
        if not password:
            raise InputError("Give your password, which is your signature.")
        return replace(self.client, claim=replace(self.client.claim, password=password))

    def changes(self) -> dict[str, str]:
        """The fields that differ from what the page showed, so an old page undoes no later
        correction.
        """
        keys = [key.removeprefix("new ") for key in self.form if key.startswith("new ")]
        return {
            key: self.sent(f"new {key}")
            for key in keys
            if self.sent(f"new {key}") != self.sent(f"old {key}")
        }

    def day(self, key: str) -> date | None:
        with naming(key):
            return parse_date(self.sent(key)) if self.sent(key) else None

    @property
    def run(self) -> int:
        return min(int(self.request.path_params["run"]), 2**62)

    @property
    def skip(self) -> int:
        written = self.asked("skip")
        return int(written) if written.isascii() and written.isdecimal() and len(written) < 9 else 0

    def page(self, template: str, **values: object) -> Response:
        news, self.session.news = self.session.news, []
        typed = {key: self.sent(key) for key in self.form if key != "password"}
        shared = {
            "session": self.session,
            "news": news,
            "fault": self.fault,
            "typed": typed,
            "question": self.question,
        }
        status = 422 if self.fault or values.get("fault") else 200
        return self.site.page(template, status, path=self.request.url.path, **(shared | values))

    def go_to(self, address: str, *news: object) -> Response:
        self.session.news += map(str, news)
        return RedirectResponse(address, 303)

    def tell_of(self, affected: Iterable[Affected]) -> None:
        for each in affected:
            self.session.news.append("\n".join(map(str, [each.heading, *each.why, each.next])))


Page = Callable[[Visit], Awaitable[Response]]


def download(content: bytes, name: str, extension: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name + extension, safe='')}"
    media_type = _TYPES.get(extension, "application/octet-stream")
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
