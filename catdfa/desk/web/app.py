"""The desk as a web application: its API, its page's files, and its replies to bad input."""

from importlib import resources

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError

from catdfa._version import __version__
from catdfa.desk.answers import Mistakes
from catdfa.desk.basket import MAX_LAYERS
from catdfa.desk.desk import Desk, StaleBasketError
from catdfa.desk.users import NotAllowedError
from catdfa.desk.web.api import quote_routes
from catdfa.desk.web.basket_api import basket_routes
from catdfa.desk.web.guard import Access, Guard
from catdfa.desk.web.parameters import BEARER, REFUSALS, DeskId
from catdfa.desk.web.workers import Workers
from catdfa.errors import InputError, Problem, RunError
from catdfa.reports.page import plotly_script

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def desk_app(desk: Desk, access: Access, workers: Workers) -> FastAPI:
    """Build the desk's application: the guard, the API under ``/api`` and the page."""

    async def check_desk(desk_id: DeskId = None) -> None:
        """Refuse a tab left open from a desk that had another run or basket on this port."""
        if desk_id not in (None, desk.id):
            raise HTTPException(412, "Another run or basket is open here now. Reload this page.")

    app = FastAPI(
        title="catdfa desk",
        version=__version__,
        description="Send a user's or the link's token as `Authorization: Bearer TOKEN`.",
        docs_url=None,  # FastAPI's documentation pages load scripts from the internet
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Guard, access=access)
    checks = [Depends(BEARER), Depends(check_desk)]
    for routes in (quote_routes, basket_routes):
        router = routes(desk, workers)
        app.include_router(router, prefix="/api", dependencies=checks, responses=REFUSALS)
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
    status, reply = 500, Mistakes(problems=[Problem(str(error))])
    if isinstance(error, StaleBasketError):
        status, reply = 409, Mistakes(problems=[*error.problems], conflict=error.conflict)
    elif isinstance(error, InputError):
        status = 403 if isinstance(error, NotAllowedError) else 422
        reply = Mistakes(problems=[*error.problems])
    elif isinstance(error, RequestValidationError):
        status, reply = 422, Mistakes(problems=list(map(_invalid_field, error.errors()[:20])))
    return Response(reply.model_dump_json(), status, None, "application/json")


def _invalid_field(detail: dict[str, object]) -> Problem:
    location = detail["loc"]
    assert isinstance(location, tuple)
    if location == ("body", "layers") and detail["type"] == "too_long":
        return Problem(f"the desk quotes {MAX_LAYERS} layers at once; `catdfa price` takes more")
    return Problem(f"{'.'.join(map(str, location)):.200}: {detail['msg']}")
