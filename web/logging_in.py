"""Logging in and out, and keeping a form whose login has expired."""

import hmac
import re

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from counterpoise.daemon.control.client import Client
from counterpoise.metrology.errors import InputError
from counterpoise.office.administration import staff
from counterpoise.office.identity import Claim
from counterpoise.web.advice import explained
from counterpoise.web.guard import LARGEST_FORM
from counterpoise.web.sessions import HeldForm, Session, new_token
from counterpoise.web.visit import Site, link

SESSION, LOGIN_TOKEN = "counterpoise", "counterpoise_login"
RESUME, MOST_FIELDS = "/resume", 2000


def client_of(site: Site, claim: Claim) -> Client:
    return Client(site.config.socket_path, claim, site.config.control.service)


def is_ours(form: FormData, token: str) -> bool:
    return bool(token) and hmac.compare_digest(str(form.get("token", "")).encode(), token.encode())


def _set_cookie(site: Site, response: Response, name: str, value: str) -> Response:
    is_secure = bool(site.config.web.cert_file or site.config.web.proxy)
    response.set_cookie(name, value, httponly=True, samesite="strict", secure=is_secure)
    return response


async def log_in(site: Site, request: Request) -> Response:
    onward = request.query_params.get("next", "/")
    onward = onward if re.fullmatch(r"/(?![/\\])[!-~]*", onward) else "/"
    fault, name, token = "", "", request.cookies.get(LOGIN_TOKEN, "")
    if request.method == "POST":
        form = await request.form()
        name = str(form.get("name", ""))
        try:
            if not is_ours(form, token):
                raise InputError("The form had expired. Try again.")
            claim = Claim(name, password=str(form.get("password", "")))
            person = await client_of(site, claim).call(staff.log_in)
        except InputError as error:
            fault = explained(error)
        else:
            key = site.sessions.begin(person)
            return _set_cookie(site, RedirectResponse(onward, 303), SESSION, key)
    has_people, token = await client_of(site, Claim()).call(staff.has_people), token or new_token()
    page = site.page(
        "login.html",
        401 if fault else 200,
        fault=fault,
        name=name,
        has_people=has_people,
        has_a_form=onward.startswith(RESUME),
        token=token,
        onward=onward,
    )
    return _set_cookie(site, page, LOGIN_TOKEN, token)


async def log_out(site: Site, request: Request) -> Response:
    """This asks nothing of the daemon, so that it works while that is down."""
    key = request.cookies.get(SESSION, "")
    session = site.sessions.find(key, is_activity=False)
    if session and not is_ours(await request.form(), session.form_token):
        return site.page(
            "fault.html", 403, fault="That page was too old. Log out once more.", session=session
        )
    site.sessions.end(key)
    response = RedirectResponse("/login", 303)
    response.delete_cookie(SESSION)
    return response


async def session_of(site: Site, request: Request, *, is_activity: bool) -> Session | None:
    key = request.cookies.get(SESSION, "")
    session = site.sessions.find(key, is_activity=is_activity)
    if session is None:
        return None
    try:  # the person may have been retired, or have a new password or other roles
        session.person = await client_for(site, session).call(staff.log_in)
    except InputError:
        site.sessions.end(key)
        return None
    return session


def client_for(site: Site, session: Session) -> Client:
    return client_of(site, Claim(session.person.name, ticket=session.person.ticket))


async def to_login(site: Site, request: Request, route: str) -> Response:
    """Send somebody to the login page. Afterwards they get their page, or their form, again."""
    key, onward = request.cookies.get(SESSION, ""), ""
    if request.method != "POST":
        onward = str(request.url.replace(scheme="", netloc=""))
    elif key:
        async with request.form(max_files=3, max_fields=MOST_FIELDS) as form:
            fields = [
                (k, v) for k, v in form.multi_items() if isinstance(v, str) and k != "password"
            ]
        if sum(len(name) + len(value) for name, value in fields) <= LARGEST_FORM:
            path, query = request.url.path, request.scope["query_string"]
            held = HeldForm(
                route, path, request.path_params, query, fields, site.sessions.expired(key)
            )
            onward = link(RESUME, form=site.sessions.hold(held))
    return RedirectResponse(link("/login", next=onward if onward != "/" else ""), 303)
