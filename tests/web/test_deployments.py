"""A short day over TLS, behind a proxy and on PostgreSQL, with workbooks that LibreOffice saved."""

import asyncio
import contextlib
import ssl
import subprocess
import threading
from concurrent.futures import Future

import httpx
import pytest
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office
from helpers.sheets import DATA, EXAMPLES
from helpers.site import PASSWORD, Browser, register_people, served

PROXY = "127.0.0.2"


def certified(folder):
    """Makes a key for localhost. Gives what a browser needs to trust it."""
    name = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    files = ["-keyout", folder / "key.pem", "-out", folder / "certificate.pem"]
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *name, *files]
    subprocess.run(make, check=True, capture_output=True)
    return ssl.create_default_context(cafile=folder / "certificate.pem")


@contextlib.contextmanager
def proxy_to(port, folder):
    """It ends TLS, and passes the bytes on from an address of its own."""
    tls, ready = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Future()
    tls.load_cert_chain(folder / "certificate.pem", folder / "key.pem")

    async def copy(reader, writer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(2**16):
                writer.write(data)

    async def relay(reader, writer):
        inner = await asyncio.open_connection("127.0.0.1", port, local_addr=(PROXY, 0))
        await asyncio.gather(copy(reader, inner[1]), copy(inner[0], writer))

    async def serve():
        server, stop = await asyncio.start_server(relay, "127.0.0.1", 0, ssl=tls), asyncio.Event()
        ready.set_result((asyncio.get_running_loop(), stop, server.sockets[0].getsockname()[1]))
        await stop.wait()
        server.close()

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    loop, stop, outer = ready.result()
    try:
        yield f"https://localhost:{outer}/"
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()


def workbook(name):
    return f"{name}.xlsx", (DATA / "libreoffice" / f"{name}.xlsx").read_bytes()


@pytest.mark.parametrize("way", ["tls", "proxy", "postgresql"])
def test_from_a_workbook_to_a_certificate(tmp_path, request, way):
    trust, names = certified(tmp_path), {"names": ["localhost"]}
    settings = {"web": names | {"cert_file": "certificate.pem", "key_file": "key.pem"}}
    if way == "proxy":
        settings = {"web": names | {"proxy": PROXY}}
    elif way == "postgresql":
        cluster = request.getfixturevalue("cluster")
        settings = {"store": {"url": cluster.url(cluster.new_store())}}
    office = Office(tmp_path, settings)
    office("register", "import", EXAMPLES / "register-equipment.toml")
    register_people(office)
    with served(office) as lab, contextlib.ExitStack() as stack:
        address = lab.address
        if way == "proxy":
            port = httpx.URL(address).port
            assert httpx.get(f"http://127.0.0.1:{port}/login", trust_env=False).status_code == 403
            address = stack.enter_context(proxy_to(port, tmp_path))
        browser = Browser(address, "Approver", verify=trust, headers={"Origin": address[:-1]})
        stack.callback(browser.close)
        assert {each.secure for each in browser.cookies.jar} == {way != "postgresql"}
        table = {"table": workbook("register-weights")}
        browser.form(browser.uploads("Look at the table", table, {"owner": "*"}), "Import").send()
        job = ("job.toml", (EXAMPLES / "kilogram-job.toml").read_bytes())
        files = {"job": job, "readings": workbook("kilogram-readings")}
        day = {"date": "2026-06-01", "weighed_by": "Operator"}
        run = browser.form(browser.uploads("Look at the readings", files, day), "Import").send()
        approved = browser.form(run, "Approve").send({"password": PASSWORD})
        browser.form(approved, "Issue").send({"number": "K-1"})
        assert "K-1" in browser.read("/search?q=pharma")
        (tmp_path / "c.pdf").write_bytes(browser.get("/certificates/file?number=K-1").content)
    assert "1.56 mg 0.52 mg" in pdf_text(tmp_path / "c.pdf")
