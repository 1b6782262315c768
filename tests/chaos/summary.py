"""A run's figures, and what is needed to look into a violation."""

import dataclasses
import itertools
import json
import re
from collections import Counter

from tests.chaos.checks import nothing_is_left, running_together

SHOWN = 5
# What makes errors of one kind differ: names, addresses and a command's last words.
PARTICULARS = re.compile(r"worker-\S+ | at \S*\d\S*|(?<=code \d)[.:].*|(?<=be used):.*")


def print_summary(evidence, struck, found, logs, seconds):
    runs = evidence.records.runs
    flows = [flow.account for flow in evidence.submissions if flow.account]
    tasks = [task for flow in flows for task in flow.tasks.values()]
    errors = (PARTICULARS.sub("", error)[:60] for task in tasks for error in task.errors if error)
    at_most_once = [(told, runs) for _, task, told, runs in evidence.tasks() if task.retries == 0]
    peaks = Counter()
    for queue, running in running_together(evidence):
        peaks[queue] = max(peaks[queue], len(running))
    gaps = (later.started_at - earlier.started_at for earlier, later in itertools.pairwise(runs))
    figures = {
        "Time": f"{seconds:.0f} s",
        "Faults": _tally(struck),
        "Flows": _tally(flow.state for flow in flows),
        "Tasks": _tally(task.status for task in tasks),
        "Commands run": _tally(run.ending or "killed" for run in runs),
        "By worker": _tally(run.worker for run in runs),
        "Failed attempts": _tally(errors, "\n" + " " * 24),
        "Runs per retries: 0": _tally(f"with {len(runs)}" for _, runs in at_most_once),
        "Most at once": ", ".join(
            f"{id} {peaks[id]} of {limit}" for id, limit in evidence.concurrency.items()
        ),
        "Longest pause": f"{max(gaps, default=0):.1f} s between two commands' starts",
        "Life after a thaw": f"{max(_lives_after_thaw(evidence), default=0):.2f} s at most",
        "Tracebacks logged": _tally(
            path.stem for path in logs.iterdir() for _ in re.findall("Traceback", path.read_text())
        ),
    }
    for name, figure in figures.items():
        print(f"{name:<20}  {figure}")
    for name, sentences in found.items():
        unchecked = name == nothing_is_left.__name__ and evidence.leftovers is None
        print(f"{len(sentences) or ('?' if unchecked else 'ok'):>6}  {name.replace('_', ' ')}")
        for sentence in sentences[:SHOWN]:
            print(f"          {sentence}")


def keep_for_diagnosis(root, evidence, found):
    """Beside the ledger, the logs and Redis's files: every violation, and each flow that one names."""
    if text := "".join(
        f"{name}: {sentence}\n" for name, sentences in found.items() for sentence in sentences
    ):
        (root / "violations").write_text(text)
        named = [dataclasses.asdict(flow) for flow in evidence.submissions if flow.flow_id in text]
        (root / "flows.json").write_text(json.dumps(named, indent=1))


def _lives_after_thaw(evidence):
    """For each command whose task had gone to another worker while its own was frozen."""
    for _, _, _, runs in evidence.tasks():
        for run, freeze in itertools.product(runs[:-1] if runs else (), evidence.records.freezes):
            retried = any(other.attempt > run.attempt and other.first < run.last for other in runs)
            if retried and freeze.worker == run.worker and run.started_at < freeze.thawed_at <= run.seen_at:
                yield run.seen_at - freeze.thawed_at


def _tally(items, separator=" "):
    counts = Counter(items)
    return f"{counts.total()}:{separator}" + f",{separator}".join(
        f"{n} {item}" for item, n in counts.most_common()
    )
