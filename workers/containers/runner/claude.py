"""Anthropic's Messages API."""

from .provider import Answer, Document, Provider, Question

_INPUT_COUNTS = ("input_tokens", "cache_creation_input_tokens", "cache_read_input_tokens")


class Claude(Provider):
    name = "claude"
    key_variables = ("ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN")
    url_variable = "ANTHROPIC_BASE_URL"
    default_url = "https://api.anthropic.com"

    def path(self, question: Question) -> str:
        return "/v1/messages"

    def headers(self) -> dict[str, str]:
        headers = {"anthropic-version": "2026-10-21"}
        if self.key_variable == "ANTHROPIC_AUTH_TOKEN":
            headers["Authorization"] = f"Bearer {self.key}"
        elif self.key:
            headers["x-api-key"] = self.key
        return headers

    def body(self, question: Question) -> Document:
        return {
            "model": question.model,
            "max_tokens": question.max_tokens,
            "messages": [{"role": "user", "content": question.prompt}],
        }

    def answer(self, reply: Document) -> Answer:
        reason, usage = reply.get("stop_reason"), reply.get("usage") or {}
        if reason == "refusal":
            details = reply.get("stop_details") or {}
            raise self.refusal(
                details.get("explanation") or details.get("category") or "its stop_reason is refusal"
            )
        return Answer(
            text="".join(block["text"] for block in reply["content"] if block["type"] == "text"),
            input_tokens=sum(usage.get(count) or 0 for count in _INPUT_COUNTS),
            output_tokens=usage.get("output_tokens") or 0,
            cut_off=reason in ("max_tokens", "model_context_window_exceeded"),
        )
