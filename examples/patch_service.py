"""An HTTP PATCH service over a SQLite table. An example: it has no authentication.

    python examples/patch_service.py docs.db
    curl -X PATCH -H 'Content-Type: application/merge-patch+json' -d '{"done":true}' \\
        http://127.0.0.1:8000/docs/1
"""

import argparse
import hashlib
import json
import re
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import apsw

import sqlite_mergepatch

MAX_BODY_BYTES = 1_000_000
MAX_DOCUMENT_BYTES = 10_000_000

UPDATES = {
    "application/merge-patch+json": "UPDATE docs SET doc = json_merge_patch(doc, ?) WHERE id = ?",
    "application/json-patch+json": "UPDATE docs SET doc = json_apply_patch(doc, ?) WHERE id = ?",
}

SCHEMA = """
    CREATE TABLE IF NOT EXISTS docs (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
    INSERT INTO docs SELECT 1, '{"title":"Try me","done":false}'
    WHERE NOT EXISTS (SELECT * FROM docs);
"""


class Refusal(Exception):
    """Its arguments are the HTTP status and the message."""


def connect(path: str) -> apsw.Connection:
    db = apsw.Connection(path)
    db.set_busy_timeout(5_000)
    db.limit(apsw.SQLITE_LIMIT_LENGTH, MAX_DOCUMENT_BYTES)
    sqlite_mergepatch.register(db)
    return db


def etag(document: str) -> str:
    return f'"{hashlib.sha256(document.encode()).hexdigest()[:32]}"'


def status_for(error: apsw.Error) -> int:
    if isinstance(error, sqlite_mergepatch.PatchFailed):  # A test, or a path that is not there.
        return 409
    if isinstance(error, sqlite_mergepatch.InvalidJSON | sqlite_mergepatch.InvalidPatch):
        return 400 if error.argument == 2 else 500  # Argument 1 is the stored document.
    if isinstance(error, sqlite_mergepatch.Error | apsw.TooBigError):
        return 422
    return 503 if isinstance(error, apsw.BusyError) else 500


class Handler(BaseHTTPRequestHandler):
    database: str
    timeout = 10

    def answer(self) -> None:
        try:
            status, body = 200, self.document()
        except Refusal as refusal:
            status, body = refusal.args[0], json.dumps({"error": refusal.args[1]})
        except apsw.Error as error:
            status, body = status_for(error), json.dumps({"error": str(error)})
        data = body.encode()
        self.send_response(status)
        if body:
            self.send_header("Content-Type", "application/json")
        if body and status == 200:
            self.send_header("ETag", etag(body))
        self.send_header("Content-Length", str(len(data)))
        self.send_header("Allow", "GET, HEAD, OPTIONS, PATCH")
        self.send_header("Accept-Patch", ", ".join(UPDATES))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(data)

    do_GET = do_HEAD = do_PATCH = do_POST = do_PUT = do_DELETE = do_OPTIONS = answer

    def document(self) -> str:
        body = self.read_body()
        route = re.fullmatch(r"/docs/([0-9]{1,18})(\?.*)?", self.path)
        if not route:
            raise Refusal(404, "documents are at /docs/ID")
        if self.command == "OPTIONS":
            return ""
        if self.command not in ("GET", "HEAD", "PATCH"):
            raise Refusal(405, "see Allow for the methods")
        with closing(connect(self.database)) as db:
            if self.command == "PATCH":
                return self.patch(db, int(route[1]), body)
            return self.current(db, int(route[1]))

    def patch(self, db: apsw.Connection, key: int, body: bytes) -> str:
        update = UPDATES.get(self.headers.get_content_type())
        if update is None:
            raise Refusal(415, "see Accept-Patch for the content types")
        db.execute("BEGIN IMMEDIATE")  # Nobody may write between our check and our update.
        self.current(db, key)
        document = db.execute(f"{update} RETURNING doc", (self.decode(body), key)).get
        db.execute("COMMIT")
        return document

    def current(self, db: apsw.Connection, key: int) -> str:
        document = db.execute("SELECT doc FROM docs WHERE id = ?", (key,)).get
        if document is None:
            raise Refusal(404, "there is no such document")
        wanted = ",".join(self.headers.get_all("If-Match", ["*"])).split(",")
        if not {"*", etag(document)} & set(map(str.strip, wanted)):
            raise Refusal(412, "the document has changed; GET it again")
        return document

    def read_body(self) -> bytes:
        if "Transfer-Encoding" in self.headers:
            raise Refusal(411, "send a Content-Length")
        declared = self.headers.get("Content-Length", "0").strip()
        if not re.fullmatch(r"[0-9]{1,18}", declared):
            raise Refusal(400, "Content-Length is not a number")
        length = int(declared)
        # Read a body even if it is somewhat too large, or a client still sending misses the 413.
        body = self.rfile.read(length) if length <= 10 * MAX_BODY_BYTES else b""
        if length > MAX_BODY_BYTES:
            raise Refusal(413, f"a patch may have {MAX_BODY_BYTES} bytes at most")
        if len(body) < length:
            raise Refusal(400, "the body is shorter than its Content-Length")
        return body

    def decode(self, body: bytes) -> str:
        """Decode the body. If we bound it as a BLOB, it could be mistaken for JSONB."""
        try:
            text = body.decode(self.headers.get_content_charset("utf-8"))
            text.encode()  # Some codecs let half a surrogate pair through.
        except LookupError:
            raise Refusal(415, "the charset is unknown") from None
        except ValueError:
            raise Refusal(400, "the body is not in its charset") from None
        return text


def main() -> None:
    parser = argparse.ArgumentParser(description="Serve GET and PATCH on /docs/ID.")
    parser.add_argument("database")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8000)
    options = parser.parse_args()
    with closing(connect(options.database)) as db:
        db.execute(SCHEMA)
    Handler.database = options.database
    with ThreadingHTTPServer((options.host, options.port), Handler) as server:
        print("Serving http://{}:{}/docs/1".format(*server.server_address), flush=True)
        server.serve_forever()


if __name__ == "__main__":
    main()
