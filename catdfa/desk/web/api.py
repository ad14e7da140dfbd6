"""The desk's JSON API. Each route hands its work to one thread, so quotes never interleave."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Annotated, Any, Literal, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request, Response

from catdfa.desk import charts, exports
from catdfa.desk.answers import (
    BasketView,
    LayerChart,
    Layers,
    Mistakes,
    Quote,
    RunBook,
    Uploaded,
)
from catdfa.desk.basket import Deal, Text, Typed
from catdfa.desk.desk import Desk

T = TypeVar("T")
Cost = Annotated[float, Query(description="The yearly return that surplus must earn.")]
Editing = Annotated[int | None, Query(description="A pencilled deal that this one stands in for.")]
Revision = Annotated[int, Query(description="The basket's revision, as last seen.")]
LayerRow = Annotated[int, Query(description="The layer's position in the deal, from 0.")]
FileName = Annotated[
    str, Query(min_length=1, max_length=200, description="The file's name, with its extension.")
]
Currency = Annotated[str, Query(pattern="^([A-Z]{3})?$", description="The deal's currency.")]
DeskId = Annotated[str | None, Header(description="The `desk_id` of the book that is meant.")]

_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_FILE_BODY = {"requestBody": {"required": True, "content": _BYTES}}
_STALE: dict[int | str, dict[str, Any]] = {
    409: {"model": Mistakes, "description": "The basket has changed, and nothing was saved"}
}
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class NewShare(Typed):
    contract_id: Text
    retro: bool = False
    share: float | Text
    """A fraction, or text such as `12.5%`. Empty text restores the run's share."""


def api(desk: Desk, worker: Executor) -> APIRouter:
    """Return the routes under ``/api``, each of which calls the desk on the ``worker`` thread."""

    async def check_desk(desk_id: DeskId = None) -> None:
        """Refuse a tab left open from a desk that had another run or basket on this port."""
        if desk_id not in (None, desk.id):
            raise HTTPException(412, "Another run or basket is open here now. Reload this page.")

    routes = APIRouter(
        prefix="/api", responses={422: {"model": Mistakes}}, dependencies=[Depends(check_desk)]
    )

    async def work(call: Callable[..., T], *arguments: Any, **options: Any) -> T:
        return await asyncio.wrap_future(worker.submit(partial(call, *arguments, **options)))

    @routes.get("/book")
    async def book() -> RunBook:
        """The run's contracts, covers and cedants, and the terms that a layer may have."""
        return await work(lambda: desk.run_book)

    @routes.post("/quote")
    async def quote_a_deal(
        deal: Deal, cost_of_capital: Cost = 0.1, editing: Editing = None
    ) -> Quote:
        """Price each layer, and all together, against the run with the basket."""
        return await work(desk.quote, deal, cost_of_capital, editing)

    @routes.post("/quote/loss-curve")
    async def loss_curve(
        deal: Deal, layer: LayerRow = 0, cost_of_capital: Cost = 0.1, editing: Editing = None
    ) -> LayerChart:
        """The losses that a layer responds to, by return period."""
        return await work(desk.chart, charts.curve_chart, deal, layer, cost_of_capital, editing)

    @routes.post("/quote/line-sizes")
    async def line_sizes(
        deal: Deal, layer: LayerRow = 0, cost_of_capital: Cost = 0.1, editing: Editing = None
    ) -> LayerChart:
        """A layer's marginal figures at shares around its own."""
        return await work(desk.chart, charts.share_chart, deal, layer, cost_of_capital, editing)

    @routes.get("/expiring")
    async def expiring(cedant: str = "", currency: Currency = "", retro: bool = False) -> Layers:
        """Renewals of a cedant's contracts, or of the covers, on the expiring terms."""
        return await work(desk.expiring, cedant, currency, retro=retro)

    @routes.post("/layers", openapi_extra=_FILE_BODY)
    async def read_layers(
        request: Request, name: FileName, currency: Currency = "", retro: bool = False
    ) -> Layers:
        """Turn a sheet of layers, in catdfa's words or a broker's, into a deal's rows."""
        return await work(desk.read_layers, name, await request.body(), currency, retro)

    @routes.post("/losses", openapi_extra=_FILE_BODY)
    async def upload_losses(request: Request, name: FileName) -> Uploaded:
        """Keep a cedant's loss table. One that names no cedant takes the file's name."""
        return await work(desk.upload, name, await request.body())

    @routes.get("/losses/{upload_id}", response_class=Response)
    async def download_losses(upload_id: str) -> Response:
        """A loss table as it was uploaded."""
        name, content = await work(desk.uploaded, upload_id)
        return _download(name, content, "application/octet-stream")

    @routes.get("/basket")
    async def basket() -> BasketView:
        """The pencilled changes, with the book before and after them."""
        return await work(desk.view)

    @routes.delete("/basket", responses=_STALE)
    async def empty_the_basket(revision: Revision) -> BasketView:
        """Remove every deal and change of share."""
        return await work(desk.empty, revision)

    @routes.post("/basket/deals", responses=_STALE)
    async def pencil_a_deal(deal: Deal, revision: Revision, editing: Editing = None) -> BasketView:
        """Save a deal, so that it counts in later quotes."""
        return await work(desk.pencil, revision, deal, editing)

    @routes.delete("/basket/deals/{number}", responses=_STALE)
    async def remove_a_deal(number: int, revision: Revision) -> BasketView:
        """Take a deal out of the basket."""
        return await work(desk.remove, revision, number)

    @routes.put("/basket/deals/{number}", responses=_STALE)
    async def restore_a_deal(number: int, deal: Deal, revision: Revision) -> BasketView:
        """Put a removed deal back in its place."""
        return await work(desk.restore, revision, number, deal)

    @routes.post("/basket/shares", responses=_STALE)
    async def change_a_share(change: NewShare, revision: Revision) -> BasketView:
        """Pencil another share of one of the run's contracts or covers."""
        return await work(desk.set_share, revision, change.contract_id, change.share, change.retro)

    @routes.get("/basket/{file}", response_class=Response)
    async def export(file: Literal["contracts.csv", "retrocession.csv", "basket.xlsx"]) -> Response:
        """The whole book after the basket, as a table for the next run or as a workbook."""
        if file == "basket.xlsx":
            return _download(file, await work(exports.workbook, desk), _XLSX)
        content = await work(exports.book_csv, desk, outward=file == "retrocession.csv")
        return _download(file, content, "text/csv")

    return routes


def _download(name: str, content: bytes, media_type: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
