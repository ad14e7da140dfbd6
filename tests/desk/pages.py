"""A desk that serves from a thread of the test, and a person at its page."""

import threading
from contextlib import ExitStack, closing

import httpx
import uvicorn
from playwright.sync_api import expect

from catdfa.desk.desk import Desk
from catdfa.desk.users import Users
from catdfa.desk.web.app import desk_app
from catdfa.desk.web.guard import Access
from catdfa.desk.web.server import listen
from catdfa.desk.web.workers import Workers

PATIENCE = 60_000
# Excel ends every row with CRLF, pads accounting formats, and quotes a cell that has a line break.
EXCEL = (
    'Layer\t"Limit\n100%"\tExcess\tSigned line\tROL\tReinstatements\r\n'
    '"1st\n""A"""\t $20,000,000 \t $10,000,000 \t12.50%\t15.0%\t1\r\n'
    "2nd\t $40,000,000 \t $30,000,000 \t5.00%\t7.5%\t1\r\n"
)
COPY = """formats => addEventListener("copy", (event) => {
    for (const [type, text] of Object.entries(formats)) event.clipboardData.setData(type, text);
    event.preventDefault();
}, { once: true })"""
DROP = """([name, text]) => {
    const event = new DragEvent("drop", { bubbles: true, cancelable: true });
    const files = [new File([text], name)];
    Object.defineProperty(event, "dataTransfer", { value: { types: ["Files"], files } });
    document.body.dispatchEvent(event);
}"""


class Server:
    """A desk on a loopback port, which can be stopped and started again, on any run."""

    def __init__(self, folder):
        self.folder, self.port, self._running = folder, 0, ExitStack()

    def start(self, run):
        self.stop()
        enter = self._running.enter_context
        self.desk, listener = enter(closing(Desk(run, self.folder))), enter(listen(self.port))
        self.users, self.port = Users(self.desk.folder.store), listener.getsockname()[1]
        self.address = f"http://127.0.0.1:{self.port}"
        app = desk_app(self.desk, Access(self.users, "secret"), enter(closing(Workers())))
        server = uvicorn.Server(uvicorn.Config(app, lifespan="off", ws="none", log_level="error"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        self._running.callback(thread.join)
        self._running.callback(setattr, server, "should_exit", True)
        headers = {"Authorization": "Bearer secret"}
        self.api = enter(
            httpx.Client(base_url=self.address, headers=headers, timeout=60, trust_env=False)
        )
        self.api.desk = self.desk

    def stop(self):
        self._running.close()


class Person:
    """Someone with a browser of their own. Whatever it lacks is asked of their page."""

    def __init__(self, context, link):
        expect.set_options(timeout=PATIENCE)
        context.set_default_timeout(PATIENCE)
        self.page, self.faults = context.new_page(), []
        self.page.on("pageerror", lambda error: self.faults.append(error.message))
        self.page.route("**/plotly.js", lambda route: route.abort())  # the journey draws charts
        self.page.goto(link)

    def __getattr__(self, name):
        return getattr(self.page, name)

    def cell(self, name):
        return self.get_by_label(name, exact=True)

    def button(self, name):
        return self.get_by_role("button", name=name, exact=True)

    def open(self, screen):
        self.click(f'nav a[href="#{screen}"]')

    def sees(self, selector, text):
        expect(self.locator(selector)).to_contain_text(text)

    def types_layer(self, row=1, **cells):
        heads = {"excess": "Excess of", "premium": "Premium or ROL", "reinstatements": "Reinst."}
        for name, text in cells.items():
            self.cell(f"{heads.get(name, name.capitalize())}, layer {row}").fill(text)

    def quotes(self, cedant="Birch", **cells):
        self.open("quote")
        self.cell("Cedant").fill(cedant)
        usual = {"limit": "20m", "excess": "35m", "share": "10%", "premium": "2m"}
        self.types_layer(**usual | {"reinstatements": "1"} | cells)
        self.has_figures()

    def has_figures(self):
        self.wait_for_selector("#figures:not(.stale)")

    def pastes(self, text, html=None):
        """Put text on the browser's real clipboard, and paste it in the grid's first limit."""
        self.cell("Limit, layer 1").focus()
        self.evaluate(COPY, {"text/plain": text} | ({"text/html": html} if html else {}))
        self.keyboard.press("Control+c")
        self.keyboard.press("Control+v")

    def drops(self, name, text):
        self.wait_for_selector("#screens")
        self.evaluate(DROP, [name, text])

    def grid(self, head):
        return [cell.input_value() for cell in self.get_by_label(f"{head}, layer").all()][:-1]
