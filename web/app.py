"""The addresses of the pages, logging in and out, and how a refusal is shown."""

import hmac
import re
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files

from starlette.applications import Starlette
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from counterpoise.daemon.control.client import Client
from counterpoise.daemon.errors import DaemonError
from counterpoise.metrology.errors import ExplainedError, InputError
from counterpoise.office.administration import staff
from counterpoise.office.identity import Claim
from counterpoise.web import (
    job_pages,
    register_pages,
    run_pages,
    today_pages,
    together_pages,
    upload_pages,
)
from counterpoise.web.advice import explained
from counterpoise.web.guard import UPLOADS, Guard
from counterpoise.web.sessions import new_token
from counterpoise.web.visit import Page, Site, Visit, link

SESSION, LOGIN_TOKEN = "counterpoise", "counterpoise_login"
_STATIC = {"style.css": "text/css", "live.js": "text/javascript"}


@dataclass(frozen=True)
class Address:
    path: str
    page: Page
    again: Page | None = None  # for a form: the page that shows it again, with the refusal


ADDRESSES = [
    Address("/", today_pages.today),
    Address("/benches", today_pages.benches),
    Address("/runs", run_pages.runs),
    Address("/runs/{run:int}", run_pages.review),
    Address("/runs/{run:int}/draft.pdf", run_pages.draft),
    Address("/runs/{run:int}/approve", run_pages.approve, run_pages.review),
    Address("/runs/{run:int}/send-back", run_pages.send_back, run_pages.review),
    Address("/runs/{run:int}/issue", run_pages.issue, run_pages.review),
    Address("/runs/{run:int}/details", run_pages.change_details, run_pages.review),
    Address("/runs/{run:int}/recompute", run_pages.recompute, run_pages.review),
    Address("/review", together_pages.listing),
    Address("/review", together_pages.sign, together_pages.listing),
    Address("/review/documents.zip", together_pages.documents),
    Address("/certificates", today_pages.certificates),
    Address("/certificates/file", today_pages.certificate_file),
    Address("/register", register_pages.search),
    Address("/orders", register_pages.orders),
    Address("/register/item", register_pages.item),
    Address("/register/new", register_pages.new),
    Address("/register/add", register_pages.add, register_pages.new),
    Address("/register/correct", register_pages.correct, register_pages.item),
    Address("/register/standing", register_pages.change_standing, register_pages.item),
    Address(UPLOADS, upload_pages.choose),
    Address(UPLOADS, upload_pages.upload, upload_pages.choose),
    Address(UPLOADS + "/job", job_pages.form),
    Address(UPLOADS + "/job", job_pages.upload, job_pages.form),
    Address("/import/preview", upload_pages.preview),
    Address("/import/preview", upload_pages.decide, upload_pages.preview),
]


def _client(site: Site, claim: Claim) -> Client:
    return Client(site.config.socket_path, claim, site.config.control.service)


def _is_ours(form: FormData, token: str) -> bool:
    return bool(token) and hmac.compare_digest(str(form.get("token", "")).encode(), token.encode())


def _set_cookie(site: Site, response: Response, name: str, value: str) -> Response:
    is_secure = bool(site.config.web.cert_file or site.config.web.proxy)
    response.set_cookie(name, value, httponly=True, samesite="strict", secure=is_secure)
    return response


async def _log_in(site: Site, request: Request) -> Response:
    onward = request.query_params.get("next", "/")
    onward = onward if re.fullmatch(r"/(?![/\\])[!-~]*", onward) else "/"
    fault, token = "", request.cookies.get(LOGIN_TOKEN, "")
    if request.method == "POST":
        form = await request.form()
        claim = Claim(str(form.get("name", "")), password=str(form.get("password", "")))
        try:
            if not _is_ours(form, token):
                raise InputError("The form had expired. Try again.")
            person = await _client(site, claim).call(staff.log_in)
        except InputError as error:
            fault = explained(error)
        else:
            return _set_cookie(
                site, RedirectResponse(onward, 303), SESSION, site.sessions.begin(person)
            )
    has_people, token = await _client(site, Claim()).call(staff.has_people), token or new_token()
    page = site.page(
        "login.html",
        401 if fault else 200,
        fault=fault,
        has_people=has_people,
        token=token,
        onward=onward,
    )
    return _set_cookie(site, page, LOGIN_TOKEN, token)


async def _log_out(visit: Visit) -> Response:
    visit.site.sessions.end(visit.request.cookies.get(SESSION, ""))
    return RedirectResponse("/login", 303)


async def _serve(site: Site, address: Address, request: Request) -> Response:
    key, is_a_form = request.cookies.get(SESSION, ""), address.again is not None
    session = site.sessions.find(key, is_activity=address.page is not today_pages.benches)
    if session:
        client = _client(site, Claim(session.person.name, ticket=session.person.ticket))
        try:  # the person may have been retired, or have a new password or other roles
            session.person = await client.call(staff.log_in)
        except InputError:
            site.sessions.end(key)
            session = None
    if session is None:
        here = "" if is_a_form else str(request.url.replace(scheme="", netloc=""))
        return RedirectResponse(link("/login", next=here if here != "/" else ""), 303)
    async with request.form(max_files=3, max_fields=500) as form:
        visit = Visit(site, request, session, client, form)
        if is_a_form and not _is_ours(form, session.form_token):
            raise HTTPException(
                403, "The form had expired, and nothing was done. Open its page again."
            )
        try:
            try:
                return await address.page(visit)
            except InputError as error:
                if address.again is None:
                    raise
                return await address.again(replace(visit, fault=explained(error)))
        except InputError as error:
            return replace(visit, fault=explained(error)).page("fault.html")


def make_app(site: Site) -> ASGIApp:
    def trouble(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return site.page("fault.html", error.status_code, fault=error.detail)
        fault = explained(error) if isinstance(error, ExplainedError) else str(error)
        return site.page("fault.html", 503, fault=fault)

    def static(name: str) -> Route:
        content = files("counterpoise.web").joinpath("static", name).read_bytes()
        return Route(f"/static/{name}", lambda _: Response(content, media_type=_STATIC[name]))

    def route(address: Address) -> Route:
        return Route(
            address.path,
            partial(_serve, site, address),
            methods=["POST" if address.again else "GET"],
        )

    routes = [
        Route("/login", partial(_log_in, site), methods=["GET", "POST"]),
        *map(route, [*ADDRESSES, Address("/logout", _log_out, _log_out)]),
        *map(static, _STATIC),
    ]
    app = Starlette(
        routes=routes, exception_handlers={HTTPException: trouble, DaemonError: trouble}
    )
    return Guard(app, site.config.web)
