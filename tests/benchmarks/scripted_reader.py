"""A reader without a browser. It asks a server for all that a browser would, and takes next to no processor time."""

import asyncio
import html
import json
import re
import secrets
import struct
import time
import uuid
from urllib.parse import urlencode, urljoin

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_CONNECTIONS = 6  # that a browser opens to one server


def _decoded(message):
    """A message with buffers is binary: a count, the offsets, and then its JSON."""
    if isinstance(message, bytes):
        start, end = struct.unpack_from("!II", message, 4)
        message = message[start:end]
    return json.loads(message)


class ScriptedReader:
    """``text_s`` is when it had ``last_words`` and the files of the page's head; ``complete_s`` when no step was busy.

    ``assets`` are the files that a browser fetched for the page. None is in this reader's cache.
    """

    def __init__(self, url, last_words, assets):
        self._url, self._last_words, self._assets = url, last_words.encode(), assets
        self._http = AsyncHTTPClient(force_instance=True, max_clients=_CONNECTIONS, defaults={"request_timeout": 0})
        self._page, self._cookies, self._fetching = bytearray(), {}, {}
        self._socket = self._kernel = None
        self.text_s = self.complete_s = None

    async def open(self):
        self._began, has_text = time.perf_counter(), asyncio.Event()

        def take(chunk):
            self._page += chunk
            if not self._fetching and (head := re.match(rb"(?s).*?</head>", self._page)):
                for path in re.findall(r'(?:src|href)="(/[^"]+)"', head[0].decode()):
                    self._fetch(urljoin(self._url, path))
            if not has_text.is_set() and self._last_words in self._page:
                has_text.set()

        def keep_cookie(line):
            self._cookies.update(re.findall(r"(?i)^set-cookie: ([^=]+)=([^;]*)", line))

        async def note_text():
            await has_text.wait()
            await asyncio.gather(*self._fetching.values())
            self.text_s = time.perf_counter() - self._began

        noting = asyncio.ensure_future(note_text())
        try:
            await self._http.fetch(self._url, streaming_callback=take, header_callback=keep_cookie)
            self._kernel = re.search(rb'"kernelId": "([^"]+)"', self._page)[1].decode()
            await asyncio.gather(*map(self._fetch, self._assets))
            await self._follow_steps()
        finally:
            noting.cancel()
        self.complete_s = time.perf_counter() - self._began

    def _fetch(self, url):
        if url not in self._fetching:
            self._fetching[url] = self._http.fetch(url, headers=self._headers(), streaming_callback=lambda _: None)
        return self._fetching[url]

    def _headers(self):
        return {"Cookie": "; ".join(map("=".join, self._cookies.items()))}

    def _send(self, kind, comm, data, **content):
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": self._session, "version": "5.3"}
        message = {"header": header, "parent_header": {}, "metadata": {"version": "1.0.0"}, "channel": "shell"}
        self._socket.write_message(json.dumps(message | {"content": {"comm_id": comm, "data": data, **content}}))

    async def _follow_steps(self):
        self._session, control, widgets = uuid.uuid4().hex, uuid.uuid4().hex, {}
        address = urljoin(self._url, f"/api/kernels/{self._kernel}/channels?session_id={self._session}")
        request = HTTPRequest(address.replace("http", "ws", 1), headers=self._headers(), request_timeout=0)
        self._socket = await websocket_connect(request, max_message_size=2**28)
        self._send("comm_open", control, {}, target_name="jupyter.widget.control")
        self._send("comm_msg", control, {"method": "request_states"})

        def of_class(name):
            return [comm for comm, state in widgets.items() if name in state.get("_dom_classes", ())]

        def is_complete():
            bars = [html.unescape(widgets[comm]["value"]) for comm in of_class("ek-state")]
            return any('"status": "current"' in bar for bar in bars) and not of_class("ek-busy")

        while True:
            content = _decoded(await self._socket.read_message())["content"]
            data = content.get("data", {})
            if data.get("method") == "update_states":
                widgets = {comm: each["state"] for comm, each in data["states"].items()}
                report = {"onScreen": ["cohort"], "isHeld": False, "showsTries": False, "actions": []}
                report |= {"key": secrets.token_hex(16), "query": "", "carried": ""}
                greeting = {"method": "update", "state": {"value": json.dumps(report)}, "buffer_paths": []}
                self._send("comm_msg", *of_class("ek-inbox"), greeting)
            elif data.get("method") == "update" and content["comm_id"] in widgets:
                widgets[content["comm_id"]] |= data["state"]
                if is_complete():
                    assert not any('class="ek-error' in str(state.get("value")) for state in widgets.values())
                    return

    async def leave(self):
        if self._socket:
            self._socket.close()
        if self._kernel:
            address = urljoin(self._url, f"/voila/api/shutdown/{self._kernel}")
            body = urlencode({"_xsrf": self._cookies["_xsrf"]})
            await self._http.fetch(address, method="POST", body=body, headers=self._headers(), raise_error=False)
        self._http.close()
