"""A private sshd on loopback, which logs in the current user with a home of its own."""

import contextlib
import getpass
import os
import signal
import socket
import subprocess
from pathlib import Path

from tests.support.waiting import free_port, require, wait_for


def make_key(path, kind="ed25519", passphrase=""):
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", passphrase, "-f", path], check=True)
    return path


def public_key(path):
    return " ".join(Path(f"{path}.pub").read_text().split()[:2])


def children(pid):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                found.append(int(stat.parent.name))
    return found


class Sshd:
    """`bin` comes first on a session's PATH. `options` are further lines of sshd_config."""

    def __init__(self, root, variables=None, options=()):
        self._program = require("sshd", "ssh-keygen", install="openssh-server openssh-client", root=True)
        self.root, self.home, self.bin = root, root / "home", root / "bin"
        for folder in (self.home, self.bin, Path("/run/sshd")):
            folder.mkdir(parents=True, exist_ok=True)
        self.port, self.user = free_port(), getpass.getuser()
        self.host_key, self.key = make_key(root / "host_key"), make_key(root / "user_key")
        self.known_hosts = root / "known_hosts"
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {public_key(self.host_key)}\n")
        variables = {"HOME": self.home, "PATH": f"{self.bin}:/usr/bin:/bin", **(variables or {})}
        lines = [
            *options,
            f"ListenAddress 127.0.0.1:{self.port}",
            f"HostKey {self.host_key}",
            f"AuthorizedKeysFile {self.key}.pub",
            "SetEnv " + " ".join(f"{name}={value}" for name, value in variables.items()),
            *("PidFile none", "StrictModes no", "UsePAM no", "PermitUserRC no"),
            *("AuthenticationMethods publickey", "PermitRootLogin yes"),
        ]
        (root / "sshd_config").write_text("\n".join(lines) + "\n")
        self._log = root / "sshd.log"
        self._process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        if self._process is None:
            command = [self._program, "-D", "-f", self.root / "sshd_config", "-E", self._log]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
            wait_for(self._listens, "sshd to listen")
        return self

    def stop(self):
        """As when the login node goes away: its connections break too."""
        if self._process:
            self._process.send_signal(signal.SIGSTOP)
            self.drop_connections()
            self._process.kill()
            self._process.wait()
            self._process = None

    def drop_connections(self):
        pending = children(self._process.pid)
        while pending:
            pid = pending.pop()
            with contextlib.suppress(OSError):
                if Path(f"/proc/{pid}/comm").read_text().startswith("sshd"):
                    pending += children(pid)
                    os.kill(pid, signal.SIGKILL)

    def settings(self, **changes):
        """The `ssh` of a backend. A change to None leaves the key out."""
        settings = {"host": "127.0.0.1", "port": self.port, "user": self.user}
        settings |= {"key_path": str(self.key), "known_hosts": str(self.known_hosts), **changes}
        return {key: value for key, value in settings.items() if value is not None}

    def log(self):
        return self._log.read_text()

    def logins(self):
        return self.log().count("Accepted publickey")

    def _listens(self):
        assert self._process.poll() is None, self.log()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
