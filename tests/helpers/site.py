"""The pages, served on a free port beside a daemon, and a laboratory with a person in each role."""

import asyncio
import contextlib
import re
import threading
from dataclasses import dataclass
from types import SimpleNamespace

import httpx
from lxml import etree, html

from counterpoise.office.config import load_config
from counterpoise.office.office import open_store
from counterpoise.records import journal
from counterpoise.web import serving
from helpers.service import daemon_in_a_thread

PASSWORD = "a long password"
ROLES = ("operator", "approver", "administrator")


def register_people(office):
    for role in ROLES:
        # The administrator comes last, since the store's owner registers people until there is one.
        arguments = role.title(), "--function", role, "--role", role
        office("people", "add", *arguments, stdin=PASSWORD + "\n")


@contextlib.contextmanager
def served(office, *, with_daemon=True):
    config = load_config(office.config)
    site = serving.site_of(config)
    server, (listener, address) = serving.server_of(site), serving.listen(config, 0)
    with daemon_in_a_thread(office.config) if with_daemon else contextlib.nullcontext():
        thread = threading.Thread(target=lambda: asyncio.run(server.serve([listener])))
        thread.start()
        try:
            yield SimpleNamespace(address=address, site=site, office=office)
        finally:
            server.should_exit = True
            thread.join()


def hidden(page, name):
    return re.search(rf'name="{name}" value="([^"]*)"', page.text)[1]


def words_of(page):
    main = html.fromstring(page.text).find(".//main")
    etree.strip_tags(main, "a")
    return " ".join(" ".join(main.itertext()).split())


@dataclass
class Form:
    """A form as a browser would send it with one of its buttons. It may be sent at any time."""

    browser: httpx.Client
    action: str
    button: str
    fields: dict
    words: str  # of the page on which it stood

    def send(self, typed=None, files=None, *, follow=True):
        sent = self.fields | (typed or {})
        return self.browser.post(self.action, data=sent, files=files, follow_redirects=follow)


def forms_on(browser, page):
    tree, words = html.fromstring(page.text), words_of(page)
    for form in tree.xpath("//main//form[@method='post']"):
        fields = {}
        for name, value in form.form_values():
            fields.setdefault(name, []).append(value)
        fields = {name: values if values[1:] else values[0] for name, values in fields.items()}
        fields |= {each.name: each.value or "" for each in form.xpath(".//input[@type='text']")}
        outside = tree.xpath("//textarea[@form=$id]", id=form.get("id", ""))
        fields |= {each.name: each.value or "" for each in outside}
        for button in form.iter("button"):
            own = {button.get("name"): button.get("value")} if button.get("name") else {}
            yield Form(browser, form.action, button.text, fields | own, words)


def count_of_entries(office):
    with open_store(load_config(office.config)) as store, store.reading() as connection:
        return journal.version(connection)


class Browser(httpx.Client):
    def __init__(self, address, name=None, **options):
        super().__init__(base_url=address, trust_env=False, timeout=60, **options)
        self.token = hidden(self.get("/login"), "token")
        if name:
            assert self.send_form("/login", name=name, password=PASSWORD).status_code == 303
            self.token = hidden(self.get("/import"), "token")

    def send_form(self, address, fields=None, files=None, **more):
        return self.post(address, data={"token": self.token, **(fields or {}), **more}, files=files)

    def read(self, address):
        """A page's words."""
        return words_of(self.get(address, follow_redirects=True))

    def form(self, page, button, number=0):
        """The form that has this button, as it is on a page or at an address."""
        page = self.get(page, follow_redirects=True) if isinstance(page, str) else page
        found = [each for each in forms_on(self, page) if each.button == button]
        assert found[number:], f"No button {button!r} on: {words_of(page)[:1500]}"
        return found[number]

    def uploads(self, button, files, fields):
        """Gives the preview."""
        return self.form("/import", button).send(fields, files)
