"""The routes that show, change and export the basket and its journal."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Response

from catdfa.desk import changes, exports, history
from catdfa.desk.answers import BasketView, History
from catdfa.desk.basket import Deal, Status, Text, Typed
from catdfa.desk.desk import Desk, Editor, StaleBasketError
from catdfa.desk.web.parameters import (
    JOURNAL_NUMBER,
    Caller,
    Changer,
    Editing,
    Revision,
    download,
)
from catdfa.desk.web.workers import Workers

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_NUMBERED: dict[int | str, dict[str, Any]] = {
    200: {
        "model": BasketView,
        "headers": {
            "Change-Number": {
                "description": "The change's number in the journal, by which it is undone",
                "schema": {"type": "integer"},
            }
        },
    }
}


class NewShare(Typed):
    contract_id: Text
    retro: bool = False
    share: float | Text
    """A fraction, or text such as `12.5%`. Empty text restores the run's share."""


class NewStatus(Typed):
    item: Text
    """The key of a deal or a new share, as the basket gives it."""
    status: Status


def basket_routes(desk: Desk, workers: Workers) -> APIRouter:
    routes = APIRouter()

    async def change(make: Callable[..., int], editor: Editor, *arguments: Any) -> Response:
        def work() -> Response:
            number = desk.change(editor, partial(make, desk, editor, *arguments))
            headers = {"Change-Number": str(number)}
            return Response(desk.state.view.model_dump_json(), 200, headers, "application/json")

        return await workers.change(work)

    @routes.get("/basket")
    async def basket() -> BasketView:
        """The deals and new shares, with the book before and after those that count."""
        return desk.state.view

    @routes.delete("/basket", responses=_NUMBERED)
    async def empty_the_basket(editor: Changer) -> Response:
        """Remove every deal and change of share."""
        return await change(changes.empty, editor)

    @routes.post("/basket/deals", responses=_NUMBERED)
    async def pencil_a_deal(
        editor: Changer, deal: Deal, editing: Editing = None, status: Status | None = None
    ) -> Response:
        """Save a deal. By default it is pencilled, or keeps the status of the one it edits."""
        return await change(changes.pencil, editor, deal, editing, status)

    @routes.delete("/basket/deals/{number}", responses=_NUMBERED)
    async def remove_a_deal(editor: Changer, number: int) -> Response:
        """Take a deal out of the basket."""
        return await change(changes.remove, editor, number)

    @routes.put("/basket/deals/{number}", responses=_NUMBERED)
    async def restore_a_deal(editor: Changer, number: int, deal: Deal) -> Response:
        """Put a removed deal back in its place."""
        return await change(changes.restore, editor, number, deal)

    @routes.post("/basket/shares", responses=_NUMBERED)
    async def change_a_share(editor: Changer, new: NewShare) -> Response:
        """Pencil another share of one of the run's contracts or covers."""
        return await change(changes.set_share, editor, new.contract_id, new.share, new.retro)

    @routes.post("/basket/status", responses=_NUMBERED)
    async def change_a_status(editor: Changer, new: NewStatus) -> Response:
        """Change a deal's or share's status. Only a manager binds, or changes what is bound."""
        return await change(changes.set_status, editor, new.item, new.status)

    @routes.post("/basket/carry", responses=_NUMBERED)
    async def carry_forward(editor: Changer) -> Response:
        """Bring items from another run on to this one, and drop the absorbed and the expired."""
        return await change(changes.carry, editor)

    @routes.post("/history/{number}/undo", responses=_NUMBERED)
    async def undo_a_change(
        editor: Changer, number: Annotated[int, Path(**JOURNAL_NUMBER)]
    ) -> Response:
        """Put back what a change touched. An item that has changed again since gets 409."""
        return await change(changes.undo, editor, number)

    @routes.get("/history")
    async def past_changes(
        before: Annotated[int | None, Query(**JOURNAL_NUMBER)] = None,
        most: Annotated[int, Query(ge=1, le=1000)] = 50,
    ) -> History:
        """The journal's latest changes, or those `before` a number."""
        return await asyncio.to_thread(history.history, desk.journal, before, most)

    @routes.get("/basket/{file}", response_class=Response)
    async def export(
        user: Caller,
        file: Literal["contracts.csv", "retrocession.csv", "basket.xlsx", "audit.csv"],
        revision: Revision = None,
    ) -> Response:
        """The book after the basket, as a table for the next run or a workbook; or the journal."""
        state = desk.state
        if revision not in (None, state.basket.revision):
            raise StaleBasketError(
                "the basket has changed since this page showed it, so nothing was exported; look "
                "at it as it is now, and export again"
            )
        work = {
            "contracts.csv": partial(exports.book_csv, state, outward=False),
            "retrocession.csv": partial(exports.book_csv, state, outward=True),
            "basket.xlsx": partial(exports.workbook, desk, state),
            "audit.csv": partial(history.audit_csv, desk.journal),
        }
        content = await workers.quote(user.name, work[file])
        return download(file, content, _XLSX if file.endswith(".xlsx") else "text/csv")

    return routes
