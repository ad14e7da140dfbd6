"""The desk as a web application: its API, its page's files, and its replies to bad input."""

from concurrent.futures import Executor
from importlib import resources

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError

from catdfa._version import __version__
from catdfa.desk.answers import Mistakes
from catdfa.desk.basket import MAX_LAYERS
from catdfa.desk.desk import Desk, StaleBasketError
from catdfa.desk.web.api import api
from catdfa.desk.web.guard import Guard
from catdfa.errors import InputError, Problem, RunError
from catdfa.reports.page import plotly_script

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def desk_app(desk: Desk, token: str, worker: Executor) -> FastAPI:
    """Build the desk's application. ``worker`` runs the desk's calls, and must have one thread."""
    app = FastAPI(
        title="catdfa desk",
        version=__version__,
        description="Send the token of the desk's link as `Authorization: Bearer TOKEN`.",
        docs_url=None,  # FastAPI's documentation pages load scripts from the internet
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Guard, token=token)
    app.include_router(api(desk, worker))
    for kind in (InputError, RunError, RequestValidationError):
        app.add_exception_handler(kind, _error_reply)
    files = _page_files()

    @app.get("/assets/{name}", include_in_schema=False)
    async def asset(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name], media_type=_TYPES[name.rpartition(".")[2]])

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return await asset("index.html")

    return app


def _page_files() -> dict[str, bytes]:
    """Read the page's files at start-up, so that no request ever names a file on disk."""
    own = resources.files("catdfa.desk.web").joinpath("assets").iterdir()
    report_style = resources.files("catdfa.reports").joinpath("assets", "page.css")
    files = {file.name: file.read_bytes() for file in (*own, report_style)}
    return files | {"plotly.js": plotly_script()}


async def _error_reply(request: Request, error: Exception) -> Response:
    status, problems = 500, [Problem(str(error))]
    if isinstance(error, InputError):
        status, problems = 409 if isinstance(error, StaleBasketError) else 422, [*error.problems]
    elif isinstance(error, RequestValidationError):
        status, problems = 422, [_invalid_field(detail) for detail in error.errors()[:20]]
    return Response(Mistakes(problems=problems).model_dump_json(), status, None, "application/json")


def _invalid_field(detail: dict[str, object]) -> Problem:
    location = detail["loc"]
    assert isinstance(location, tuple)
    if location == ("body", "layers") and detail["type"] == "too_long":
        return Problem(f"the desk quotes {MAX_LAYERS} layers at once; `catdfa price` takes more")
    return Problem(f"{'.'.join(map(str, location)):.200}: {detail['msg']}")
