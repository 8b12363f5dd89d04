"""Servers that a test has to itself, run from the private installation that scripts/cluster made."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from support.server import Server

# Only ends a test that hangs; no test may depend on how long something takes.
PATIENCE_SECONDS = 120


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting until {what}")
        time.sleep(0.01)


class Cluster(Server):
    """Starts as an empty folder: fill `data` with `initdb` or `base_backup`, then `start`."""

    def __init__(self, installation: Path) -> None:
        self.bin = installation / "bin"
        self._owner = (installation / "server").stat()
        # The server's user can write here, so it is also the place for dumps and archives.
        self.folder = Path(tempfile.mkdtemp(dir=installation / "server"))
        os.chown(self.folder, self._owner.st_uid, self._owner.st_gid)
        self.data = self.folder / "data"
        self._log = self.folder / "log"
        self._postmaster: subprocess.Popen[bytes] | None = None
        # Without TCP, the port only names a socket in this cluster's own folder.
        super().__init__(self.folder, port=5432)

    def run(self, program: str, *arguments: str | Path, stdin: str = "") -> str:
        """Runs one of PostgreSQL's programs in `folder`, with PG* naming this server, and returns its output."""
        command = [self.bin / program, *arguments]
        done = subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8", **self.process_options())
        if done.returncode != 0:
            raise RuntimeError(f"{program} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
        return str(done.stdout)

    def process_options(self) -> dict[str, Any]:
        """Arguments for `subprocess` that run any program as the server's user, with PG* naming this server."""
        address = {"PGHOST": str(self.folder), "PGPORT": str(self.port), "PGUSER": "postgres"}
        options: dict[str, Any] = {"cwd": self.folder, "env": os.environ | address | {"HOME": str(self.folder)}}
        if os.geteuid() == 0:
            options |= {"user": self._owner.st_uid, "group": self._owner.st_gid, "extra_groups": []}
        return options

    def initdb(self, *options: str) -> Cluster:
        defaults = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
        self.run("initdb", "--pgdata", self.data, *defaults, *options)
        return self.configure(listen_addresses="", fsync="off")

    def base_backup(self, primary: Server, *options: str) -> Cluster:
        """Copies a running server. With the option `--write-recovery-conf` the copy starts as its standby."""
        source = primary.conninfo()
        self.run("pg_basebackup", "--dbname", source, "--pgdata", self.data, "--checkpoint=fast", "--no-sync", *options)
        return self

    def configure(self, **settings: object) -> Cluster:
        """Adds to postgresql.conf, for the next start or reload."""
        with (self.data / "postgresql.conf").open("a", encoding="utf-8") as file:
            for name, value in settings.items():
                quoted = str(value).replace("\\", "\\\\").replace("'", "''")
                file.write(f"{name} = '{quoted}'\n")
        return self

    def start(self) -> Cluster:
        """Returns once the server takes connections."""
        command: list[str | Path] = [self.bin / "postgres", "-D", self.data, "-k", self.folder]
        # Not through pg_ctl: only its parent can reap a killed postmaster, whose pid would block a restart.
        with self._log.open("ab") as log:
            postmaster = subprocess.Popen(command, stdout=log, stderr=log, **self.process_options())
        self._postmaster = postmaster
        wait_until(lambda: postmaster.poll() is not None or self._is_ready(postmaster.pid), "the server is ready")
        if postmaster.returncode is not None:
            raise RuntimeError(f"the server did not start:\n{self.log()}")
        return self

    def stop(self) -> None:
        """Shuts down cleanly."""
        self.disconnect()
        if self._postmaster:
            self._postmaster.send_signal(signal.SIGINT)
            self._postmaster.wait(PATIENCE_SECONDS)

    def kill(self) -> None:
        """Ends every process of the server at once with SIGKILL, so that the next start recovers from a crash."""
        if self._postmaster and self._postmaster.poll() is None:
            # A stopped postmaster starts no process that the list would miss.
            self._postmaster.send_signal(signal.SIGSTOP)
            os.waitpid(self._postmaster.pid, os.WUNTRACED)
            children = {pid for pid, parent in _living_processes().items() if parent == self._postmaster.pid}
            for pid in children:
                os.kill(pid, signal.SIGKILL)
            self._postmaster.kill()
            self._postmaster.wait()
            wait_until(lambda: children.isdisjoint(_living_processes()), "the server's processes are gone")
        self.disconnect()

    def destroy(self) -> None:
        if self._postmaster:
            # An immediate shutdown waits for no standby or archive, and unlike `kill` frees the shared memory.
            self._postmaster.send_signal(signal.SIGQUIT)
            self._postmaster.wait(PATIENCE_SECONDS)
        self.disconnect()
        shutil.rmtree(self.folder)

    def log(self) -> str:
        return self._log.read_text(errors="replace") if self._log.exists() else ""

    def _is_ready(self, pid: int) -> bool:
        with suppress(FileNotFoundError):
            words = (self.data / "postmaster.pid").read_text().split()
            return words[:1] == [str(pid)] and words[-1] == "ready"
        return False


def _living_processes() -> dict[int, int]:
    """The parent of each process that is not a zombie."""
    parents = {}
    for pid in filter(str.isdigit, (entry.name for entry in Path("/proc").iterdir())):
        with suppress(OSError):
            state, parent, *_ = Path("/proc", pid, "stat").read_bytes().rpartition(b")")[2].split()
            if state != b"Z":
                parents[int(pid)] = int(parent)
    return parents
