"""The routes that show the run, quote against it and take in files."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from catdfa.desk import answers, changes, charts, importing, quotes
from catdfa.desk.basket import Deal
from catdfa.desk.desk import Desk
from catdfa.desk.web.parameters import (
    FILE_BODY,
    Caller,
    Cost,
    Currency,
    Editing,
    FileName,
    GivenRecipe,
    LayerRow,
    Underwriter,
    download,
)
from catdfa.desk.web.workers import Workers

Layout = Annotated[str, Path(pattern="^[0-9a-f]{16}$", description="As an import gave it.")]


def quote_routes(desk: Desk, workers: Workers) -> APIRouter:
    routes = APIRouter()

    @routes.get("/presence")
    async def presence(user: Caller) -> answers.Presence:
        """Who the caller is, and how far the journal has got. The page asks every second."""
        return answers.Presence(
            user=user.name, role=user.role, signed_in=bool(user.added), change=desk.state.change
        )

    @routes.get("/book")
    async def book() -> answers.RunBook:
        """The run's contracts, covers and cedants, and the terms that a layer may have."""
        return desk.run_book

    @routes.post("/quote")
    async def quote_a_deal(
        user: Caller, deal: Deal, cost_of_capital: Cost = 0.1, editing: Editing = None
    ) -> answers.Quote:
        """Price each layer, and all together, against the run with the basket."""
        work = partial(quotes.quote, desk, deal, cost_of_capital, editing)
        return await workers.quote(user.name, work)

    @routes.post("/quote/loss-curve")
    async def loss_curve(
        user: Caller,
        deal: Deal,
        layer: LayerRow = 0,
        cost_of_capital: Cost = 0.1,
        editing: Editing = None,
    ) -> answers.LayerChart:
        """The losses that a layer responds to, by return period."""
        chart = partial(quotes.chart, desk, charts.curve_chart)
        return await workers.quote(user.name, partial(chart, deal, layer, cost_of_capital, editing))

    @routes.post("/quote/line-sizes")
    async def line_sizes(
        user: Caller,
        deal: Deal,
        layer: LayerRow = 0,
        cost_of_capital: Cost = 0.1,
        editing: Editing = None,
    ) -> answers.LayerChart:
        """A layer's marginal figures at shares around its own."""
        chart = partial(quotes.chart, desk, charts.share_chart)
        return await workers.quote(user.name, partial(chart, deal, layer, cost_of_capital, editing))

    @routes.post("/quote/alternatives")
    async def alternatives(
        user: Caller,
        deal: Deal,
        layer: LayerRow = 0,
        cost_of_capital: Cost = 0.1,
        editing: Editing = None,
    ) -> answers.Alternatives:
        """A layer's price beside that of the expiring terms, and at 10% less premium."""
        work = partial(quotes.alternatives, desk, deal, layer, cost_of_capital, editing)
        return await workers.quote(user.name, work)

    @routes.get("/expiring")
    async def expiring(
        user: Caller, cedant: str = "", currency: Currency = "", retro: bool = False
    ) -> answers.Layers:
        """Renewals of a cedant's contracts, or of the covers, on the expiring terms."""
        work = partial(quotes.expiring, desk, cedant, currency, retro=retro)
        return await workers.quote(user.name, work)

    @routes.post("/layers", openapi_extra=FILE_BODY)
    async def read_layers(
        user: Caller,
        request: Request,
        name: FileName,
        currency: Currency = "",
        retro: bool = False,
    ) -> answers.Layers:
        """Turn a sheet of layers, in catdfa's words or a broker's, into a deal's rows."""
        work = partial(importing.read_layers, desk, name, await request.body(), currency, retro)
        return await workers.quote(user.name, work)

    @routes.post("/import/layers", openapi_extra=FILE_BODY)
    async def import_layers(
        user: Caller,
        request: Request,
        name: FileName,
        recipe: GivenRecipe,
        currency: Currency = "",
        retro: bool = False,
    ) -> answers.Imported:
        """Show how a sheet of layers is read: by the recipe given, or the one for its layout."""
        sheet = name, await request.body(), recipe
        work = partial(importing.import_layers, desk, *sheet, currency, retro)
        return await workers.quote(user.name, work)

    @routes.post("/import/losses", openapi_extra=FILE_BODY)
    async def import_losses(
        user: Underwriter, request: Request, name: FileName, recipe: GivenRecipe
    ) -> answers.Imported:
        """Show how a loss table is read, without keeping it."""
        work = partial(importing.import_losses, desk, name, await request.body(), recipe)
        return await workers.quote(user.name, work)

    @routes.put("/recipes/{layout}")
    async def remember_a_recipe(user: Underwriter, layout: Layout, recipe: GivenRecipe) -> None:
        """Keep a recipe for later sheets of a layout. Without one, forget the layout's."""
        await workers.change(partial(importing.remember, desk, user, layout, recipe or {}))

    @routes.post("/losses", openapi_extra=FILE_BODY)
    async def upload_losses(
        user: Underwriter, request: Request, name: FileName, recipe: GivenRecipe
    ) -> answers.Uploaded:
        """Keep a cedant's loss table. Its `cedant` and `currency` may be given in the recipe.

        By default they are the file's name and the company's currency.
        """
        work = partial(changes.upload, desk, user, name, await request.body(), recipe or {})
        return await workers.change(work)

    @routes.get("/losses/{upload_id}", response_class=Response)
    async def download_losses(user: Caller, upload_id: str) -> Response:
        """A loss table as it was uploaded or, if it needed a recipe, as it was read."""
        work = partial(desk.tables.for_next_run, desk.basket, upload_id)
        return download(*await workers.quote(user.name, work), "application/octet-stream")

    return routes
