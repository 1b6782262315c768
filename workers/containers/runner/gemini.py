"""Google's Gemini API: `generateContent`."""

from urllib.parse import quote

from .provider import Answer, Document, Failure, Provider, Question

_CUT_OFF = ("MAX_TOKENS", "CONTINUATION")
_FINISHED = (None, "STOP", "FINISH_REASON_UNSPECIFIED", *_CUT_OFF)
_MISHAPS = ("OTHER", "MALFORMED_RESPONSE", "MALFORMED_FUNCTION_CALL", "UNEXPECTED_TOOL_CALL")


class Gemini(Provider):
    name = "gemini"
    key_variables = ("GEMINI_API_KEY", "GOOGLE_API_KEY")
    url_variable = "GOOGLE_GEMINI_BASE_URL"
    default_url = "https://generativelanguage.googleapis.com"

    def path(self, question: Question) -> str:
        return f"/v1beta/models/{quote(question.model.removeprefix('models/'), safe='')}:generateContent"

    def headers(self) -> dict[str, str]:
        return {"x-goog-api-key": self.key} if self.key else {}

    def body(self, question: Question) -> Document:
        return {
            "contents": [{"role": "user", "parts": [{"text": question.prompt}]}],
            "generationConfig": {"maxOutputTokens": question.max_tokens},
        }

    def answer(self, reply: Document) -> Answer:
        if blocked := (reply.get("promptFeedback") or {}).get("blockReason"):
            raise self.refusal(f"it blocked the prompt as {blocked}")
        candidate, usage = reply["candidates"][0], reply.get("usageMetadata") or {}
        reason = candidate.get("finishReason")
        if reason in _MISHAPS:
            raise Failure(f"gemini stopped early: its finishReason is {reason}", retryable=True)
        if reason not in _FINISHED:
            raise self.refusal(f"its finishReason is {reason}")
        parts = (candidate.get("content") or {}).get("parts") or []
        return Answer(
            text="".join(part.get("text", "") for part in parts if not part.get("thought")),
            input_tokens=usage.get("promptTokenCount", 0),
            # The other providers count thinking as output, and it is billed as such here too.
            output_tokens=usage.get("candidatesTokenCount", 0) + usage.get("thoughtsTokenCount", 0),
            cut_off=reason in _CUT_OFF,
        )

    def rejects_key(self, status: int, error: Document) -> bool:
        # A wrong key comes back as 400.
        return status == 401 or (_detail(error, "reason") or "").startswith("API_KEY_")

    def retry_after(self, error: Document) -> str | None:
        return (_detail(error, "retryDelay") or "").removesuffix("s")


def _detail(error: Document, name: str) -> str | None:
    details = error.get("details") or []
    return next(
        (str(detail[name]) for detail in details if isinstance(detail, dict) and name in detail), None
    )
