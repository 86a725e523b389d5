"""A real PostgreSQL on loopback. It refuses to run as root, so under root it runs as `nobody`."""

import contextlib
import os
import pwd
import shutil
import signal
import stat
import subprocess
import tempfile
import uuid
from pathlib import Path

from adbc_driver_postgresql import dbapi

from tests.servers import Process, free_port, program, wait_for

PASSWORD = "hunter2-Xq7"


class Database:
    """A new database, and a role without special rights that owns it."""

    def __init__(self, port):
        self.port, self.name = port, f"fleet_{uuid.uuid4().hex[:8]}"
        self.url = self.url_of(self.name)
        self.admin(f"CREATE ROLE {self.name} LOGIN PASSWORD '{PASSWORD}'", "postgres")
        self.admin(f"CREATE DATABASE {self.name} OWNER {self.name}", "postgres")

    def url_of(self, role, database=None):
        return f"postgresql://{role}:{PASSWORD}@127.0.0.1:{self.port}/{database or self.name}"

    def admin(self, statement, database=None):
        return self.sql(statement, self.url_of("postgres", database))

    def sql(self, statement, url=None):
        """Run a statement, and return its rows as dicts."""
        with dbapi.connect(url or self.url, autocommit=True) as connection, connection.cursor() as cursor:
            if not statement.lstrip().upper().startswith(("SELECT", "WITH")):
                return cursor.executescript(statement)
            cursor.execute(statement)
            return cursor.fetch_arrow_table().to_pylist()

    def column(self, query, url=None):
        return [next(iter(row.values())) for row in self.sql(query, url)]


def _link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _within_reach(programs, folder):
    """The server's programs where any user may run them. An installation under a private folder is mirrored."""
    if all(path.stat().st_mode & stat.S_IXOTH for path in [programs, *programs.parents]):
        return programs
    for name in ("bin", "lib", "share"):
        shutil.copytree(programs.parent / name, folder / name, symlinks=True, copy_function=_link_or_copy)
    # conda writes its prefix into the programs. Slashes pad the new one, so that nothing in them moves.
    prefix = os.fsencode(programs.parent)
    assert len(os.fsencode(folder)) <= len(prefix), f"install PostgreSQL in a longer path than {programs.parent}"
    for name in ("initdb", "postgres"):
        copy = folder / "bin" / name
        copy.unlink()  # It may be a hard link to the original.
        copy.write_bytes((programs / name).read_bytes().replace(prefix, os.fsencode(folder).rjust(len(prefix), b"/")))
        copy.chmod(0o755)
    return folder / "bin"


@contextlib.contextmanager
def postgres_server():
    """Start a server that asks for passwords, and yield its port."""
    programs, port = Path(program("initdb")).resolve().parent, free_port()
    # pytest's own temporary folders are closed to other users.
    with tempfile.TemporaryDirectory(prefix="pg", dir="/tmp") as name:
        folder = Path(name)
        options = {"cwd": folder, "env": {"PATH": os.defpath, "TZ": "GMT"}}
        (folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
            programs = _within_reach(programs, folder)
        flags = [
            "-U",
            "postgres",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        made = subprocess.run([programs / "initdb", "-D", "data", *flags], capture_output=True, text=True, **options)
        assert made.returncode == 0, made.stderr
        command = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with Process(command, folder / "postgres.log", **options) as server:
            wait_for(lambda: "ready to accept" in server.output or server.process.poll() is not None, "PostgreSQL")
            assert server.process.poll() is None, server.output
            try:
                yield port
            finally:
                # Its children leave its process group, so it has to end them itself.
                server.process.send_signal(signal.SIGQUIT)
                server.process.wait(30)
