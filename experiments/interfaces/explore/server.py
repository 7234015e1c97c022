"""Serving the page to this machine alone."""

import errno
import json
import logging
import socket
import threading
from functools import cache, lru_cache
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from experiments.interfaces.explore.answers import answer, download
from experiments.interfaces.explore.controls import controls_of
from sim import InputError, Scenario
from sim.scenario.checks import require_one_item
from sim.scenario.files import built_in_names

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def listen(first: Scenario, port: int) -> BaseWSGIServer:
    """Return a server for the scenario `first`, ready for `serve_forever`. Port 0 picks any."""
    require_one_item(first, "explore")
    try:  # Werkzeug would answer a failure to bind by exiting
        bound = socket.create_server((HOST, port))
    except OSError as error:
        why = "is in use" if error.errno == errno.EADDRINUSE else "cannot be opened"
        raise InputError(f"Port {port} {why}. Give another with --port, or 0 for any.") from None
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # or it prints every request
    with bound:
        return make_server(HOST, port, application(first), threaded=True, fd=bound.fileno())


def application(first: Scenario) -> Flask:
    """Return the page's Flask application, which offers `first` and the built-in scenarios."""
    app = Flask(__name__)
    # Refusing other host names stops a web site from reading the answers by DNS rebinding.
    app.config.update(TRUSTED_HOSTS=[HOST, "localhost"], MAX_CONTENT_LENGTH=1_000_000)
    is_built_in = first.name in built_in_names() and first == Scenario.load(first.name)
    others = [name for name in built_in_names() if not (is_built_in and name == first.name)]
    names = [first.name if is_built_in else f"{first.name} (yours)", *others]
    running = threading.Lock()  # a user's code need not be safe in threads

    @cache
    def scenario(place: int) -> Scenario:
        if place >= len(names):
            abort(404)
        return Scenario.load(names[place]) if place else first

    @lru_cache(maxsize=64)
    def answered(place: int, values: str) -> dict[str, Any]:
        return answer(scenario(place), json.loads(values))

    def values() -> dict[str, object]:
        # Requiring JSON forces a cross-origin page into a CORS preflight, which is never granted.
        given = request.get_json()
        return given if isinstance(given, dict) else abort(400)

    @app.before_request
    def refuse_other_origins() -> None:
        if request.origin not in (None, f"http://{request.host}"):
            abort(403)

    @app.after_request
    def add_security_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    def refused(error: InputError) -> tuple[dict[str, Any], int]:
        return {"error": str(error), "control": getattr(error, "control", None)}, 422

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/scenarios/<int:place>")
    def controls(place: int) -> dict[str, Any]:
        groups = controls_of(scenario(place)).items()
        shown = [(title, [control.for_page() for control in group]) for title, group in groups]
        return {"scenarios": names, "groups": shown}

    @app.post("/scenarios/<int:place>/answer")
    def compared(place: int) -> dict[str, Any]:
        given = json.dumps(values(), sort_keys=True)
        with running:
            return answered(place, given)

    @app.post("/scenarios/<int:place>/file")
    def saved(place: int) -> Response:
        given = values()
        with running:
            name, content = download(scenario(place), given)
        disposition = {"Content-Disposition": f"attachment; filename={name}"}
        return Response(content, headers=disposition, mimetype="application/octet-stream")

    return app
