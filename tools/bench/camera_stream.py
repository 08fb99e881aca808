"""A stand-in for a network camera: JPEG frames over HTTP on loopback, at a steady rate."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from typing import Self


class CameraStream:
    def __init__(self, frames: Sequence[bytes], rate: float = 30.0) -> None:
        self.plugged_in = True
        """While it is false, viewers are hung up on."""
        stream = self

        class Viewer(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                with suppress(ConnectionError):
                    self.send_response(200)
                    self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                    self.end_headers()
                    began = time.monotonic()
                    for number in count():
                        time.sleep(max(began + number / rate - time.monotonic(), 0))
                        if not stream.plugged_in:
                            return
                        jpeg = frames[number % len(frames)]
                        head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}"
                        self.wfile.write(head.encode() + b"\r\n\r\n" + jpeg + b"\r\n")

            def log_message(self, format: str, *args: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Viewer)
        self.url = f"http://127.0.0.1:{self._server.server_port}/"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self.plugged_in = False
        self._server.shutdown()
        self._server.server_close()
