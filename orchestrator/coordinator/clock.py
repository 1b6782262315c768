"""Fires each timer on time, so that a short delay or backoff does not wait for the tick."""

import logging
import time

from orchestrator.errors import Unavailable
from orchestrator.store.sweeps import Sweeps

log = logging.getLogger(__name__)

# An alarm can be lost with its connection.
LONGEST_SLEEP_SECS = 5.0


def run_clock(sweeps: Sweeps) -> None:
    """Never returns."""
    while True:
        try:
            with sweeps.alarm() as sleep:
                while True:
                    seconds = sweeps.fire_timers()
                    sleep(LONGEST_SLEEP_SECS if seconds is None else min(seconds, LONGEST_SLEEP_SECS))
        except Unavailable:
            time.sleep(0.5)
        except Exception:
            log.exception("Could not fire the timers.")
            time.sleep(1)
