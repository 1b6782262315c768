"""One bash on the login node, kept open: a request costs one round trip, and the profile is read once."""

import re
import secrets
import time

from paramiko import SSHException

from orchestrator.model.backend import SshSettings
from workers.hpc.errors import Away, Refused, words_of
from workers.hpc.shell import TIMEOUT_SECS, Reply, whole
from workers.hpc.ssh.login import log_in, log_out

_READY = b"skirret-ready\n"
# The user's own shell reads this line, be it csh or fish. Their profile gets no stdin to swallow.
_START = (
    "bash -c 'export SKIRRET_PATH=$PATH; "
    'exec bash {login} -c "echo skirret-ready; exec bash -s <&9 9<&-" 9<&0 </dev/null\''
)
# A command that plain `ssh host sbatch` finds is used as it is; the profile supplies the others.
_SERVE = """\
for name in sbatch squeue sacct scancel sinfo qsub qstat qselect qdel; do
  found=$(PATH=$SKIRRET_PATH; command -v $name) && hash -p "$found" $name
done
shopt -s checkhash; unset SKIRRET_PATH TMOUT
while IFS= read -r size; do
  request=$(head -c "$size") || exit
  reply=$(eval "$request" </dev/null 2>&1)
  printf '%s\\n{marker} %d\\n' "$reply" $?
done; exit
"""


class SshShell:
    def __init__(self, ssh: SshSettings, *, login: bool) -> None:
        self._host = ssh.host
        marker = secrets.token_hex(12)
        self._end = re.compile(rb"\n%b (\d+)\n" % marker.encode())
        self._connection = log_in(ssh)
        try:
            self._start(login)
            self._channel.sendall(_SERVE.format(marker=marker).encode())
            clock = re.search(r"\d+(\.\d+)?", self.run("date +%s.%N").text)
        except (OSError, EOFError, SSHException) as error:
            self.close()
            raise Away(f"{self._host} gave no shell: {words_of(error, 'it did not answer')}") from error
        except BaseException:
            self.close()
            raise
        self._clock_offset = (float(clock[0]) if clock else time.time()) - time.monotonic()

    @property
    def usable(self) -> bool:
        return bool(
            self._connection.is_connected and not (self._channel.closed or self._channel.eof_received)
        )

    def now(self) -> float:
        return self._clock_offset + time.monotonic()

    def run(self, script: str, timeout: float = TIMEOUT_SECS) -> Reply:
        request = whole(script)
        received = bytearray()
        try:
            self._channel.settimeout(timeout)
            self._channel.sendall(b"%d\n%b" % (len(request), request))
            searched = 0
            while not (end := self._end.search(received, searched)):
                searched = max(0, len(received) - 64)
                if not (data := self._channel.recv(1 << 20)):
                    raise EOFError("it closed the connection")
                received += data
        except BaseException as error:
            # The reply may yet come, and must not be taken for the next one.
            self.close()
            if isinstance(error, OSError | EOFError | SSHException):
                raise Away(f"{self._host} was lost: {words_of(error, 'it did not answer')}") from error
            raise
        return Reply(int(end[1]), received[: end.start()].decode(errors="replace"))

    def close(self) -> None:
        log_out(self._connection)

    def _start(self, login: bool) -> None:
        self._channel = self._connection.create_session()
        self._channel.set_combine_stderr(True)
        self._channel.settimeout(TIMEOUT_SECS)
        self._channel.exec_command(_START.format(login="-l" if login else ""))
        greeting = b""
        while _READY not in greeting:
            if not (data := self._channel.recv(1 << 16)):
                words = greeting.decode(errors="replace").strip() or "it said nothing"
                if self._channel.recv_exit_status() in (0, 127):
                    advice = "It needs bash; if the profile starts another shell, set login_shell: false"
                    raise Refused(f"{self._host} gave no bash ({words}). {advice}.")
                raise Away(f"{self._host} gave no shell: {words}")
            greeting = greeting[-1000:] + data
