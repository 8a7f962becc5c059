"""A scratch PostgreSQL cluster in a folder of its own, on a free port of the loopback."""

import contextlib
import itertools
import os
import select
import shutil
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

import psycopg

from counterpoise.records.store import postgresql_schema
from counterpoise.records.store.postgresql import Server, SharedStore

_FOUND = shutil.which("pg_ctl") or max(
    Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None
)
PROGRAMS = Path(_FOUND).resolve().parent if _FOUND else None


class Cluster:
    def __init__(self, folder):
        self._folder, self._numbers = folder, itertools.count(1)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        if os.geteuid() == 0:  # the server refuses to run as root
            shutil.chown(folder, "postgres")
        self._run("initdb", "--no-sync", "-A", "trust", "-U", "owner", "-E", "UTF8", "-D", "data")
        self.start()
        self._ask("CREATE ROLE service LOGIN")

    def _run(self, program, *arguments):
        user = {"user": "postgres"} if os.geteuid() == 0 else {}
        subprocess.run(
            [PROGRAMS / program, *arguments],
            cwd=self._folder,
            check=True,
            capture_output=True,
            **user,
        )

    def start(self):
        options = f"-p {self.port} -k {self._folder} -c listen_addresses=127.0.0.1"
        self._run("pg_ctl", "start", "-w", "-D", "data", "-l", "log", "-o", options)

    def stop(self, mode="fast"):
        self._run("pg_ctl", "stop", "-w", "-D", "data", "-m", mode)

    def _ask(self, statement):
        with psycopg.connect(self.url("postgres", "owner"), autocommit=True) as connection:
            connection.execute(statement)

    def url(self, database, role="service", port=None):
        return f"postgresql://{role}@127.0.0.1:{port or self.port}/{database}"

    def new_database(self):
        name = f"lab{next(self._numbers)}"
        self._ask(f"CREATE DATABASE {name} STRATEGY FILE_COPY")
        # A server may have been set so. The store must not take it over.
        self._ask(f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'")
        return name

    def new_store(self):
        """The database, with its tables made by their owner."""
        name = self.new_database()
        server = Server(self.url(name, "owner"))
        with SharedStore(server, Path("-"), "owner", create=True) as store, store.writing() as each:
            postgresql_schema.grant(each, "service")
        return name


@contextlib.contextmanager
def scratch_cluster():
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(folder)
        try:
            yield cluster
        finally:
            with contextlib.suppress(subprocess.CalledProcessError):
                cluster.stop("immediate")


class Cable:
    """Between a daemon and the server. It can be cut, also just after a COMMIT has gone through."""

    def __init__(self, port):
        self._target, self._links = port, set()
        self.loses_next_commit = None  # "answer" or "request"
        self.lost = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                try:
                    far = socket.create_connection(("127.0.0.1", self._target))
                except OSError:
                    near.close()
                    continue
                threading.Thread(target=self._carry, args=(near, far), daemon=True).start()

    def _carry(self, near, far):
        self._links.add(near)
        has_inserted = False
        with contextlib.suppress(OSError, ValueError), near, far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([near, far], [], [])[0][0]).recv(65536):
                has_inserted |= source is far and b"INSERT 0 1" in data
                if source is near and b"COMMIT\0" in data and has_inserted:
                    loses, self.loses_next_commit, has_inserted = (
                        self.loses_next_commit,
                        None,
                        False,
                    )
                    if loses == "answer":
                        far.sendall(data)
                        far.recv(65536)
                    if loses:
                        self.lost += 1
                        break
                (far if source is near else near).sendall(data)
        self._links.discard(near)

    def cut(self):
        for link in list(self._links):
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()
