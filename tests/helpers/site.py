"""The pages, served on a free port beside a daemon, and a laboratory with a person in each role."""

import asyncio
import contextlib
import re
import threading
from types import SimpleNamespace

import httpx

from counterpoise.office.config import load_config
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
def served(office):
    config = load_config(office.config)
    site = serving.site_of(config)
    server, (listener, address) = serving.server_of(site), serving.listen(config, 0)
    with daemon_in_a_thread(office.config):
        thread = threading.Thread(target=lambda: asyncio.run(server.serve([listener])))
        thread.start()
        try:
            yield SimpleNamespace(address=address, site=site, office=office)
        finally:
            server.should_exit = True
            thread.join()


def hidden(page, name):
    return re.search(rf'name="{name}" value="([^"]*)"', page.text)[1]


class Browser(httpx.Client):
    def __init__(self, address, name=None):
        super().__init__(base_url=address, trust_env=False, timeout=60)
        self.token = hidden(self.get("/login"), "token")
        if name:
            assert self.send_form("/login", name=name, password=PASSWORD).status_code == 303
            self.token = hidden(self.get("/import"), "token")

    def send_form(self, address, fields=None, files=None, **more):
        return self.post(address, data={"token": self.token, **(fields or {}), **more}, files=files)
