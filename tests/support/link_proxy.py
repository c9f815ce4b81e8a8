"""An HTTP proxy between ZN and NZa, which records what crosses and can make a request fail."""

import http.client
import re
import socket
import threading
from contextlib import closing, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.waiting import until

CUTS = ("before", "in the request", "after", "in the answer")


@dataclass
class Fault:
    """`how` is one of CUTS, "hang", or a status to answer with."""

    request: str  # a pattern for "METHOD path"
    how: object
    times: float = 1
    containing: bytes = b""  # in the request's body or the answer's
    struck: int = 0
    over: threading.Event = field(default_factory=threading.Event)

    def wait(self, count=1):
        until(lambda: self.struck >= count, f"{self.request} to fail")

    def end(self):
        self.over.set()


class LinkProxy:
    def __init__(self, port):
        self.target, self.faults, self.crossed = port, [], []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.proxy, self._server.handle_error = self, lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def fail(self, request, how, **more):
        self.faults.append(fault := Fault(request, how, **more))
        return fault

    def strike(self, request, body, kinds):
        for fault in self.faults:
            is_due = not fault.over.is_set() and fault.struck < fault.times and kinds(fault)
            if is_due and re.search(fault.request, request) and fault.containing in body:
                fault.struck += 1
                return fault
        return None

    def close(self):
        for fault in self.faults:
            fault.end()
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def relay(self):
        proxy, request = self.server.proxy, f"{self.command} {self.path}"
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        fault = proxy.strike(request, body, lambda each: each.how not in CUTS[2:])
        with closing(http.client.HTTPConnection("127.0.0.1", proxy.target)) as nza:
            if fault and fault.how == "in the request":
                nza.request(self.command, self.path, body[: len(body) // 2], self.headers)
            if fault:
                return self.fail(fault)
            nza.request(self.command, self.path, body, self.headers)
            answer = nza.getresponse()
            content = answer.read()
        proxy.crossed.append((request, body, content))
        fault = proxy.strike(request, body + content, lambda e: e.how in CUTS[2:] or e.containing)
        if fault and fault.how != "in the answer":
            return self.fail(fault)
        self.send_response_only(answer.status)
        for header in answer.getheaders():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if fault else content)
        return self.fail(fault) if fault else None

    def fail(self, fault):
        if isinstance(fault.how, int):
            self.send_response_only(fault.how)
            self.send_header("Content-Length", "0")
            self.send_header("Retry-After", "1")
            self.end_headers()
            return
        if fault.how == "hang":
            fault.over.wait()
        self.close_connection = True
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)

    do_GET = do_PUT = do_POST = do_DELETE = relay

    def log_message(self, *_):
        pass
