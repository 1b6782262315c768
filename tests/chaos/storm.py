"""Deals the faults out, several at a time, and in step with the traffic."""

import contextlib
import random
import threading
import time
import traceback

from tests.chaos.faults import Scene
from tests.chaos.fleet import WORKERS
from tests.support.waiting import wait_for

AT_ONCE = 3


class Storm:
    def __init__(self, fleet, ledger, seed, faults):
        self._fleet, self._ledger, self._seed = fleet, ledger, seed
        self._waiting = list(enumerate(faults))
        self._total = len(faults)
        self._busy = set()
        self.struck = []
        self.mishaps = []

    @property
    def share_due(self):
        """The share of the tasks that may have been submitted by now. Each fault so finds fresh work."""
        return (self._total - len(self._waiting) + 1) / (self._total + 1)

    @property
    def is_over(self):
        return not self._busy and (not self._waiting or bool(self.mishaps))

    def advance(self, share_submitted):
        """Starts the first fault that has a free target, if it is time for one."""
        for name, part in self._fleet.parts.items():
            if name not in self._busy and not part.running and not self.mishaps:
                self.mishaps.append(f"{name} ended by itself, with status {part.process.returncode}")
        if self.mishaps or len(self._busy) >= AT_ONCE or share_submitted < self.share_due:
            return
        for number, fault in self._waiting[: 2 * AT_ONCE]:
            if free := [target for target in fault.targets if target not in self._busy]:
                dice = random.Random(f"fault {self._seed} {number}")
                working = {run.worker for run in self._ledger.read().alive()}
                target = dice.choice([each for each in free if each in working] or free)
                self._busy.add(target)
                self._waiting.remove((number, fault))
                scene = Scene(self._fleet, self._ledger, dice, target)
                threading.Thread(target=self._strike, args=[fault, scene], daemon=True).start()
                return

    def _strike(self, fault, scene):
        try:
            time.sleep(scene.dice.uniform(0.1, 0.8))
            if scene.target in WORKERS:
                with contextlib.suppress(AssertionError):
                    wait_for(scene.slow_commands, timeout=1, interval=0.1)
            self._ledger.note("fault", scene.target, fault.name)
            hit = fault.strike(scene)
            self._ledger.note("over", scene.target, f"{fault.name} {hit or ''}")
            self.struck.append(fault.name)
        except Exception:
            self.mishaps.append(f"{fault.name} on {scene.target} did not pass:\n{traceback.format_exc()}")
        finally:
            self._busy.remove(scene.target)
