"""Time from asking Chromium for a large flow's page until its graph is drawn. The target is 2 s for 10,000 tasks.

python -m benchmarks.dashboard [--tasks 10000] [--runs 5]
"""

import argparse
import statistics

from benchmarks.large_flows import SHAPES, noop
from benchmarks.serving import serving
from tests.support.browser import running_chromium, visiting

FLOWS = {
    "grouped": lambda count: [
        *(noop(f"scan.plate{n // 250}.well{n % 250}") for n in range(count - 1)),
        noop("report", "scan.*"),
    ],
    "fan": SHAPES["fan"],
    "chain": SHAPES["chain"],
}

# By the page's own clock, which starts with the navigation. A frame is painted before the next one's callback runs.
NOTE_THE_DRAWING = """
window.drawnAt = (async () => {
  while (!document.querySelector(".graph .node")) await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return performance.now();
})();
"""


def seconds_to_draw(browser, stack, flow):
    """In a new profile, so no script or style is cached."""
    with visiting(browser, stack.url, stack.key) as page:
        page.add_init_script(NOTE_THE_DRAWING)
        page.goto(f"/flows/{flow.id}", wait_until="commit")
        page.locator("#tally", has_text=f"{flow.task_count:,} succeeded").wait_for()
        return page.evaluate("window.drawnAt") / 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tasks", type=int, default=10_000)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    print(f"{'shape':<10}{'tasks':>8}{'median s':>10}{'slowest s':>11}")
    with serving() as stack, running_chromium() as browser:
        for shape, tasks_of in FLOWS.items():
            flow = stack.client.wait_for_end(stack.submit({"tasks": tasks_of(options.tasks)}).id)
            times = [seconds_to_draw(browser, stack, flow) for _ in range(options.runs)]
            print(
                f"{shape:<10}{flow.task_count:>8}{statistics.median(times):>10.2f}{max(times):>11.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
