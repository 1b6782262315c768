"""What differs between Slurm, PBS and a plain host."""

from workers.hpc.handle import Site
from workers.hpc.job import jobs_folder
from workers.hpc.schedulers.base import Scheduler
from workers.hpc.schedulers.detached import Detached
from workers.hpc.schedulers.pbs import Pbs
from workers.hpc.schedulers.slurm import Slurm
from workers.hpc.shell import Shell


def scheduler_of(site: Site, shell: Shell) -> Scheduler:
    if site.login_node or site.backend.type == "ssh":
        return Detached(shell, jobs_folder(site.backend))
    return Pbs(shell) if site.backend.type == "pbs" else Slurm(shell)
