"""The addresses of the pages, how a form is carried out once, and how a refusal is shown."""

import hmac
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

from counterpoise.daemon.errors import DaemonError
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError, InputError
from counterpoise.web import (
    control_pages,
    job_pages,
    register_pages,
    run_pages,
    site_pages,
    today_pages,
    together_pages,
    upload_pages,
)
from counterpoise.web.advice import explained
from counterpoise.web.guard import UPLOADS, Guard
from counterpoise.web.logging_in import (
    MOST_FIELDS,
    RESUME,
    SESSION,
    client_for,
    is_ours,
    log_in,
    log_out,
    session_of,
    to_login,
)
from counterpoise.web.sessions import MOST_FORMS, keep_newest
from counterpoise.web.visit import Page, Site, Visit

_STATIC = {"style.css": "text/css", "live.js": "text/javascript"}


_EXPIRED = "Your login had expired, and nothing was done. Look at the form, and send it again."


@dataclass(frozen=True)
class Address:
    path: str
    page: Page
    again: Page | None = None  # for a form: the page that shows it again, with the refusal


ADDRESSES = [
    Address("/", today_pages.today),
    Address("/benches", today_pages.benches),
    Address("/search", today_pages.search),
    Address("/runs", run_pages.runs),
    Address("/runs/{run:int}", run_pages.review),
    Address("/runs/{run:int}/draft.pdf", run_pages.draft),
    Address("/runs/{run:int}/approve", run_pages.approve, run_pages.review),
    Address("/runs/{run:int}/send-back", run_pages.send_back, run_pages.review),
    Address("/runs/{run:int}/hand-over", run_pages.hand_over, run_pages.review),
    Address("/runs/{run:int}/check", run_pages.countersign, run_pages.review),
    Address("/runs/{run:int}/cancel", run_pages.cancel, run_pages.review),
    Address("/runs/{run:int}/withdraw", run_pages.withdraw, run_pages.review),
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
    Address("/orders/return", register_pages.return_list),
    Address("/checks", control_pages.checks),
    Address("/checks/close", control_pages.close_case, control_pages.checks),
    Address("/checks/clear", control_pages.clear_runs, control_pages.checks),
    Address("/checks/interval", control_pages.accept_interval, control_pages.checks),
    Address("/checks/review.pdf", control_pages.review),
    Address("/climate", control_pages.rooms),
    Address("/climate/file", control_pages.rooms_file),
    Address("/sites", site_pages.trips),
    Address("/sites", site_pages.pack, site_pages.trips),
    Address("/sites/pack", site_pages.pack_file),
    Address("/sites/return", site_pages.upload, site_pages.trips),
    Address("/sites/merge", site_pages.preview),
    Address("/sites/merge", site_pages.merge, site_pages.preview),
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


async def _once(visit: Visit, address: Address) -> Response:
    """Carry a form out. If the very same one is sent again, only lead to where it led."""
    session = visit.session
    sent = [(name, value) for name, value in visit.form.multi_items() if isinstance(value, str)]
    key = hmac.digest(
        session.form_token.encode(), repr((str(visit.request.url), sent)).encode(), "sha256"
    ).hex()
    async with session.turn:
        if key in session.done:
            session.news = session.news or ["That has been done already."]
            return RedirectResponse(session.done[key], 303)
        response = await address.page(visit)
        has_files = len(sent) < len(visit.form.multi_items())  # it is only looked at
        if visit.sent("once") and response.status_code == 303 and not has_files:
            keep_newest(session.done, key, response.headers["location"], MOST_FORMS)
        return response


async def _answer(visit: Visit, address: Address) -> Response:
    """The page. A form that is refused is shown again, with all that was typed in it."""
    try:
        if address.again is None:
            return await address.page(visit)
        if not visit.fault:
            try:
                return await _once(visit, address)
            except InputError as error:
                token = error.about["token"] if error.need is Need.CONFIRMATION else ""
                visit = replace(visit, fault=explained(error), question=str(token))
        return await address.again(visit)
    except InputError as error:
        return replace(visit, fault=explained(error)).page("fault.html")


async def _serve(site: Site, address: Address, request: Request) -> Response:
    session = await session_of(site, request, is_activity=address.page is not today_pages.benches)
    if session is None:
        return await to_login(site, request, address.path)
    async with request.form(max_files=4, max_fields=MOST_FIELDS) as form:
        visit = Visit(site, request, session, client_for(site, session), form)
        if address.again is None or is_ours(form, session.form_token):
            return await _answer(visit, address)
        if not visit.sent("token"):
            raise HTTPException(403, _EXPIRED)
        response = await _answer(replace(visit, fault=_EXPIRED), address)
        response.status_code = 403
        return response


async def _resume(visit: Visit) -> Response:
    """Show the form again that was sent after its login had expired."""
    held = visit.site.sessions.take_held(visit.asked("form"), visit.session)
    if held is None:
        return visit.go_to("/")
    address = next(each for each in ADDRESSES if each.path == held.route and each.again)
    place = {"path": held.path, "path_params": held.path_params, "query_string": held.query}
    request = Request({**visit.request.scope, **place})
    return await _answer(
        replace(visit, request=request, form=FormData(list(held.fields)), fault=_EXPIRED), address
    )


def make_app(site: Site) -> ASGIApp:
    def trouble(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return site.page("fault.html", error.status_code, fault=error.detail)
        fault = explained(error) if isinstance(error, ExplainedError) else str(error)
        session = site.sessions.find(request.cookies.get(SESSION, ""), is_activity=False)
        return site.page("fault.html", 503, fault=fault, session=session)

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
        Route("/login", partial(log_in, site), methods=["GET", "POST"]),
        Route("/logout", partial(log_out, site), methods=["POST"]),
        *map(route, [*ADDRESSES, Address(RESUME, _resume)]),
        *map(static, _STATIC),
    ]
    app = Starlette(
        routes=routes, exception_handlers={HTTPException: trouble, DaemonError: trouble}
    )
    return Guard(app, site.config.web)
