"""`skirret doctor`."""

import typer

from orchestrator.settings import Settings
from skirret.checkup import Checkup
from skirret.commands.exits import Exit
from skirret.commands.options import JsonFlag, with_settings
from skirret.terminal.output import print_json, say


@with_settings("integrations_dir")
def doctor(settings: Settings, as_json: JsonFlag = False) -> None:
    """Check the settings, the API, Redis, the workers on each route, Docker and each backend.

    Docker and the backends are tried from this host. The exit status is 1 if a check fails, and 3 if the
    API or Redis cannot be reached; a warning leaves it 0.
    """
    checkup, findings = Checkup(settings), []
    for finding in checkup.findings():
        findings.append(finding)
        if not as_json:
            say(f"{finding.status:<8} {finding.check:<16} {finding.detail}")
            if finding.remedy:
                say(f"{'':<25} {finding.remedy}")
    healthy = all(finding.status != "failed" for finding in findings)
    if as_json:
        print_json({"healthy": healthy, "checks": findings})
    if not healthy:
        raise typer.Exit(Exit.NO_SERVER if checkup.unreachable else Exit.FAILED)
