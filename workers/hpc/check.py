"""Tries a backend, for `skirret doctor`."""

import shutil

from orchestrator.model.backend import CLOUD_TYPES, Backend
from orchestrator.settings import Settings
from workers.hpc.errors import Away, Refused
from workers.hpc.handle import Site
from workers.hpc.schedulers import scheduler_of
from workers.hpc.shells import Shells
from workers.hpc.spool import Spool


def check_backend(settings: Settings, backend: Backend) -> str | None:
    """What is wrong, and how to mend it. No job is submitted."""
    if backend.type in CLOUD_TYPES:
        return f"Skirret cannot run on a backend of type {backend.type}. Use slurm, pbs, ssh or local."
    if backend.type == "local":
        return None if shutil.which("bash") else "Jobs need bash. Install it, or put it on the worker's PATH."
    shells = Shells()
    try:
        with shells.open(settings, backend) as shell:
            if trouble := scheduler_of(Site(backend=backend), shell).check():
                advice = (
                    f"Check that its type is {backend.type}, and that the commands work in a login shell."
                )
                return f"The backend's commands fail: {trouble.strip()}. {advice}"
            root = Spool(shell, backend).root
            if (reply := shell.run(f"umask 077; mkdir -p {root} && [ -w {root} ]")).status:
                advice = "Set log_dir to a folder of yours that login and compute nodes share."
                return (
                    f"{backend.log_dir} cannot be written to ({reply.text or 'permission denied'}). {advice}"
                )
    except Refused as refusal:
        return str(refusal)
    except Away as absence:
        return f"{absence}. Check the backend's ssh.host and ssh.port, and that ssh reaches it from here."
    finally:
        shells.close()
    return None
