"""OpenAI's Chat Completions API, which most local servers speak too."""

from .provider import Answer, Document, Provider, Question


class OpenAI(Provider):
    name = "openai"
    key_variables = ("OPENAI_API_KEY",)
    url_variable = "OPENAI_BASE_URL"
    default_url = "https://api.openai.com/v1"

    def path(self, question: Question) -> str:
        return "/chat/completions"

    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.key}"} if self.key else {}

    def body(self, question: Question) -> Document:
        return {
            "model": question.model,
            # Reasoning models refuse the older `max_tokens`.
            "max_completion_tokens": question.max_tokens,
            "messages": [{"role": "user", "content": question.prompt}],
        }

    def answer(self, reply: Document) -> Answer:
        choice, usage = reply["choices"][0], reply.get("usage") or {}
        message, reason = choice["message"], choice.get("finish_reason")
        if message.get("refusal") or reason == "content_filter":
            raise self.refusal(message.get("refusal") or "its finish_reason is content_filter")
        return Answer(
            text=message.get("content") or "",
            input_tokens=usage.get("prompt_tokens") or 0,
            output_tokens=usage.get("completion_tokens") or 0,
            cut_off=reason == "length",
        )
