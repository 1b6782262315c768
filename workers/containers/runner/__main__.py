"""Reads the `AGENT_*` variables, asks the provider, and prints one JSON object."""

import json
import os
import signal
import sys
from pathlib import Path

from .exchange import PROVIDERS, ask
from .provider import Failure, Question


def main() -> int:
    # A container's first process gets no default action for a signal.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    env = os.environ
    file = env.get("AGENT_PROMPT_FILE")
    prompt = Path(file).read_bytes().decode() if file else env["AGENT_PROMPT"]
    question = Question(env["AGENT_MODEL"], prompt, int(env["AGENT_MAX_TOKENS"]))
    try:
        answer = ask(PROVIDERS[env["AGENT_PROVIDER"]](env), question)
    except Failure as failure:
        report = {"error": str(failure), "retryable": failure.retryable, "retry_after": failure.retry_after}
        print(json.dumps(report))
        return 1
    usage = {"input_tokens": answer.input_tokens, "output_tokens": answer.output_tokens}
    print(json.dumps({"response": answer.text, "usage": usage, "cut_off": answer.cut_off}))
    return 0


if __name__ == "__main__":
    sys.exit(main())
