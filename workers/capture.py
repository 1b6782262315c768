"""A program's output on its way to the log and to the task's result, in bounded memory."""

import codecs
import signal
from collections.abc import Callable
from typing import Literal

from orchestrator.errors import TooLarge
from orchestrator.model.base import JsonObject
from orchestrator.model.outcomes import Failed, Result, Succeeded
from workers.masking import Masker

Stream = Literal["stdout", "stderr"]

TAIL_BYTES = 300
Decoder = codecs.getincrementaldecoder("utf-8")


class _Kept:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.start = bytearray()
        self.tail = b""
        self.size = 0
        self.held = b""
        self.decoder = Decoder("replace")


class OutputCapture:
    def __init__(
        self, masker: Masker, log: Callable[[Stream, str], None] | None, output_limit: int, text_limit: int
    ) -> None:
        self._masker, self._log = masker, log
        self._output_limit, self._text_limit = output_limit, text_limit
        self._streams: dict[Stream, _Kept] = {
            "stdout": _Kept(max(output_limit, text_limit)),
            "stderr": _Kept(output_limit),
        }

    def write(self, stream: Stream, data: bytes) -> None:
        """Raises once there is too much to read as a document, so that an endless program is ended."""
        kept = self._streams[stream]
        data = kept.held + data
        if stream == "stdout" and 0 < self._text_limit < kept.size + len(data):
            message = f"The output is larger than {self._text_limit:,} bytes (max_document_bytes)."
            raise TooLarge("document_too_large", message)
        cut = self._masker.safe_length(data)
        kept.held = data[cut:]
        self._take(stream, data[:cut], final=False)

    def output(self) -> JsonObject:
        """Ends the capture."""
        output: JsonObject = {}
        for name, kept in self._streams.items():
            held, kept.held = kept.held, b""
            if held or kept.size:
                self._take(name, held, final=True)
            truncated = kept.size > self._output_limit
            # A character that the limit cuts in two is left out.
            output[name] = Decoder("replace").decode(kept.start[: self._output_limit], final=not truncated)
            if truncated:
                output[f"{name}_truncated"] = True
        return output

    def result(self, exit_code: int, *, error: str | None = None) -> Result:
        output = self.output()
        output["exit_code"] = exit_code if exit_code >= 0 else 128 - exit_code
        if exit_code < 0:
            output["signal"] = _signal_name(-exit_code)
        if error or exit_code:
            return Failed(error or self._explain(exit_code), retryable=True, output=output)
        return Succeeded(output, bytes(self._streams["stdout"].start) if self._text_limit else None)

    def _take(self, stream: Stream, data: bytes, *, final: bool) -> None:
        kept = self._streams[stream]
        data = self._masker.data(data)
        kept.start += data[: kept.limit - len(kept.start)]
        kept.tail = (kept.tail + data[-TAIL_BYTES:])[-TAIL_BYTES:]
        kept.size += len(data)
        if self._log and (text := kept.decoder.decode(data, final)):
            self._log(stream, text)

    def _explain(self, exit_code: int) -> str:
        what = f"Exited with code {exit_code}" if exit_code > 0 else f"Killed by {_signal_name(-exit_code)}"
        last_line = self._streams["stderr"].tail.decode(errors="replace").strip().rpartition("\n")[2]
        return f"{what}: {last_line}" if last_line else f"{what}."


def _signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:
        return f"signal {number}"
