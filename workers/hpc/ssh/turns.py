"""Lets a worker's slots log in one at a time, since sshd drops handshakes beyond its `MaxStartups`."""

import fcntl
import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError

from orchestrator.model.backend import SshSettings
from orchestrator.model.base import Model
from workers.hpc.errors import Away, Refused, Untrusted

# Many refused logins in a row get an address banned.
REFUSAL_SHARED_SECS = 3.0


class _Failure(Model):
    message: str
    refused: bool
    since: float
    until: float


@contextmanager
def turn_to_log_in(folder: Path, ssh: SshSettings) -> Iterator[None]:
    """A failure is shared with the other slots for a while, so that each need not wait out a timeout."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / hashlib.sha256(ssh.model_dump_json().encode()).hexdigest()[:16]).open("a+") as record:
        fcntl.flock(record, fcntl.LOCK_EX)
        record.seek(0)
        with suppress(ValidationError):
            last = _Failure.model_validate_json(record.read())
            if last.since <= time.time() < last.until:
                raise (Refused if last.refused else Away)(last.message)
        record.truncate(0)
        began = time.time()
        try:
            yield
        except Untrusted:
            raise
        except (Away, Refused) as error:
            now, refused = time.time(), isinstance(error, Refused)
            until = now + (REFUSAL_SHARED_SECS if refused else max(0.5, now - began))
            failure = _Failure(message=str(error), refused=refused, since=began, until=until)
            record.write(failure.model_dump_json())
            raise
