"""An integration's definition: a service's address, how to sign in, and its operations."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PositiveInt, model_validator

from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.http import HeaderName, Method, check_url
from orchestrator.model.integration_templates import PLACEHOLDER


def _check_url_template(template: str) -> str:
    if not PLACEHOLDER.match(template):
        check_url(PLACEHOLDER.sub("1", template))
    return template.strip()


UrlTemplate = Annotated[str, AfterValidator(_check_url_template)]
Name = Annotated[str, Field(min_length=1)]
JsonPath = Name


class DefinitionPart(Model):
    # Unknown keys are kept, to be judged one by one: a slip is refused, any other earns a warning.
    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, fields: Json) -> Json:
        if not isinstance(fields, dict):
            return fields
        return {key: value for key, value in fields.items() if value is not None}


class AuthScheme(DefinitionPart):
    optional: bool = False
    """A task with no credential is sent unsigned, instead of being refused."""


class BearerAuth(AuthScheme):
    type: Literal["bearer"]
    token_template: Name


class HeaderAuth(AuthScheme):
    type: Literal["header"]
    header: HeaderName
    value_template: Name


class QueryAuth(AuthScheme):
    type: Literal["query"]
    param: Name
    value_template: Name


class BasicAuth(AuthScheme):
    type: Literal["basic"]
    username_template: str
    password_template: str


class OAuth2(AuthScheme):
    type: Literal["oauth2"]
    token_url: UrlTemplate
    client_id_template: Name
    client_secret_template: str = ""
    refresh_token_template: Name
    scopes: str | list[str] = ""


class Paging(DefinitionPart):
    max_pages: PositiveInt = 10
    items_path: JsonPath | None = None
    """Where a page holds its items; by default the page itself, or its one array."""


class LinkPaging(Paging):
    type: Literal["link_header"]


class CursorPaging(Paging):
    type: Literal["cursor"]
    param: Name
    response_path: JsonPath


class OffsetPaging(Paging):
    type: Literal["offset"]
    param: Name
    limit_param: Name | None = None
    limit: PositiveInt


def _plain_type(fields: Json) -> Json:
    """`Bearer` and `OAuth2` are how the services' own documents spell them."""
    if isinstance(fields, dict) and isinstance(fields.get("type"), str):
        return {**fields, "type": fields["type"].strip().lower()}
    return fields


Auth = Annotated[
    BearerAuth | HeaderAuth | QueryAuth | BasicAuth | OAuth2,
    Field(discriminator="type"),
    BeforeValidator(_plain_type),
]
Pagination = Annotated[
    LinkPaging | CursorPaging | OffsetPaging, Field(discriminator="type"), BeforeValidator(_plain_type)
]


class ResponseRules(DefinitionPart):
    extract: dict[str, JsonPath] | None = None
    success_path: JsonPath | None = None
    """The task fails unless the response holds a true value here."""
    error_path: JsonPath | None = None
    """Where a response says what went wrong."""


class Operation(DefinitionPart):
    description: str | None = None
    method: Method
    path: str
    query: JsonObject = Field(default_factory=dict)
    headers: dict[HeaderName, Json] = Field(default_factory=dict)
    body: Json = None
    required: list[Name] = Field(default_factory=list)
    """Parameters that a task must give, besides those in the path."""
    pagination: Pagination | None = None
    response: ResponseRules = Field(default_factory=ResponseRules)


class Definition(DefinitionPart):
    name: Name
    version: float = 1
    description: str | None = None
    base_url: UrlTemplate
    defaults: JsonObject = Field(default_factory=dict)
    """Values for parameters that a task leaves out."""
    default_headers: dict[HeaderName, Json] = Field(default_factory=dict)
    auth: Auth | None = None
    response: ResponseRules = Field(default_factory=ResponseRules)
    """Rules for every operation that does not set its own."""
    operations: dict[Name, Operation] = Field(min_length=1)

    def rules_for(self, operation: Operation) -> ResponseRules:
        return self.response.model_copy(update=operation.response.model_dump(exclude_unset=True))
