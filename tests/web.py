"""A web server on loopback for a folder."""

import contextlib
import functools
import http.server
import threading


class _Handler(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        if codes := self.server.faults.get(self.path):
            return self.send_error(codes.pop())
        return super().send_head()

    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def serving(folder, faults=None):
    """`faults` has, by path, the statuses with which to answer before the file is given."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Handler, directory=folder)) as server:
        server.faults = faults or {}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
