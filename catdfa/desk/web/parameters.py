"""What the API's routes share: their parameters, the caller, and the replies that refuse."""

import json
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Header, Query, Request, Response
from fastapi.security import HTTPBearer
from pydantic import ValidationError

from catdfa.desk.answers import Mistakes
from catdfa.desk.basket import Recipe
from catdfa.desk.desk import Editor
from catdfa.desk.users import User
from catdfa.errors import InputError
from catdfa.inputs.table_options import ReadOptions

Replies = dict[int | str, dict[str, Any]]
Cost = Annotated[float, Query(description="The yearly return that surplus must earn.")]
Editing = Annotated[int | None, Query(description="A saved deal that this one stands in for.")]
LayerRow = Annotated[int, Query(description="The layer's position in the deal, from 0.")]
FileName = Annotated[
    str, Query(min_length=1, max_length=200, description="The file's name, with its extension.")
]
Currency = Annotated[str, Query(pattern="^([A-Z]{3})?$", description="The deal's currency.")]
DeskId = Annotated[str | None, Header(description="The `desk_id` of the book that is meant.")]
Revision = Annotated[
    int | None, Query(description="The basket's revision, as last seen. Any later one gets 409.")
]
Seen = Annotated[
    int | None,
    Query(description="In place of `revision`: only a later change to the same item gets 409."),
]
RequestKey = Annotated[
    str | None,
    Header(max_length=100, description="Any unique text. A repeat with it changes nothing more."),
]
JOURNAL_NUMBER: dict[str, Any] = {"ge": 0, "lt": 2**62}

BEARER = HTTPBearer(auto_error=False, description="A user's token, or that of the desk's link.")
_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_TEXT = {"text/plain": {"schema": {"type": "string"}}}
FILE_BODY = {"requestBody": {"required": True, "content": _BYTES}}
REFUSALS: Replies = {
    400: {"description": "The `Host` is not the desk's", "content": _TEXT},
    401: {"description": "The token is missing, wrong or revoked", "content": _TEXT},
    403: {
        "description": "The user's role does not allow this or, in text, the `Origin` is foreign",
        "model": Mistakes,
        "content": _TEXT,
    },
    409: {"description": "The basket has changed, and nothing was saved", "model": Mistakes},
    412: {"description": "The `Desk-Id` is of another run or basket"},
    413: {"description": "The body is too large", "content": _TEXT},
    422: {"description": "The request has mistakes", "model": Mistakes},
    500: {"description": "The basket's store failed, and nothing was saved", "model": Mistakes},
    503: {"description": "The list of users cannot be read", "content": _TEXT},
}


async def _caller(request: Request) -> User:
    user: User = request.scope["user"]
    return user


async def _underwriter(user: Annotated[User, Depends(_caller)]) -> User:
    user.require("underwriter", "change the basket")
    return user


async def _editor(
    user: Annotated[User, Depends(_underwriter)],
    revision: Revision = None,
    seen: Seen = None,
    idempotency_key: RequestKey = None,
) -> Editor:
    if revision is None and seen is None:
        raise InputError("a change needs the basket's revision, as `revision` or as `seen`")
    return Editor(user, revision, seen, idempotency_key and f"{user.name}\n{idempotency_key}")


async def _recipe(
    recipe: Annotated[
        str | None, Query(max_length=8000, description="The table's reading options, as JSON.")
    ] = None,
) -> Recipe | None:
    if recipe is None:
        return None
    try:
        options: Recipe = json.loads(recipe)
        ReadOptions.model_validate(options)
    except ValidationError as error:
        detail = error.errors()[0]
        place = "".join(f"'s {part}" for part in detail["loc"][:1])
        raise InputError(f"the recipe{place} cannot be used: {detail['msg']}") from None
    except ValueError:
        raise InputError('the recipe must be JSON, such as {"currency": "EUR"}') from None
    return options


Caller = Annotated[User, Depends(_caller)]
Underwriter = Annotated[User, Depends(_underwriter)]
Changer = Annotated[Editor, Depends(_editor)]
GivenRecipe = Annotated[Recipe | None, Depends(_recipe)]


def download(name: str, content: bytes, media_type: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
