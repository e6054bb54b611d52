"""An archive that misbehaves on request."""
import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pydicom
from served import multipart, read

PAGE = 3


class Archive(ThreadingHTTPServer):
    """`meddle(handler)` sees each request first, and returns True if it has answered."""

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}/web"
        self.hold([])
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def hold(self, files):
        self.held, self.asked, self.meddle = [(read(file), file) for file in files], [], lambda handler: False


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, status, body=b"", **headers):
        """Without a length, so that only the body can tell whether it is whole."""
        self.send_response(status)
        for name, value in {"Content-Type": "multipart/related; boundary=cut", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
        return True

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.do_GET()

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Authorization"]))
        url = urlsplit(self.path)
        steps = url.path.split("/")[2:]
        self.found = [(image, file) for image, file in self.server.held
                      if set(steps[1::2]) <= {image.StudyInstanceUID, image.SeriesInstanceUID, image.SOPInstanceUID}]
        self.fetches = len(steps) % 2 == 0
        self.body = multipart([file for _, file in self.found])
        if not self.server.meddle(self):
            self.answer(200, self.body) if self.fetches else self.search(steps[-1], parse_qs(url.query))

    def search(self, level, query):
        """It ignores every key, caps its pages, and points elsewhere for retrieval."""
        key = {"studies": "StudyInstanceUID", "series": "SeriesInstanceUID", "instances": "SOPInstanceUID"}[level]
        matches = [pydicom.Dataset(image[:0x00280000]) for image in {image[key].value: image for image, _ in self.found}.values()]
        for match in matches:
            match.RetrieveURL = self.server.url.replace("/web", "/elsewhere")
        page = matches[int(query["offset"][0]):][:min(PAGE, int(query["limit"][0]))]
        self.answer(*((200, json.dumps([match.to_json_dict() for match in page]).encode()) if page else (204,)))
