"""Serve the desk with waitress."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from flask import Flask
from mbca_web.serving import Listener, listen
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer
from waitress.task import WSGITask

from mbca.market.actors import SCHEDULER
from mbca.market.input_limits import MAX_UPLOADED_BYTES
from mbca.operations.access import credentials
from mbca.operations.intake import desk_queue
from mbca.operations.intake.inbox import catch_up_unless_scheduler_does
from mbca.operations.workspace import Workspace
from mbca_desk.app import create_app
from mbca_desk.context import ARRIVED
from mbca_desk.workers import STEP_BACK, Pool

log = logging.getLogger(__name__)
_THREADS = 128  # one for each provider at the gate, so that every submission is on disk at once
_CONNECTIONS = 1000
_SWEEP_EVERY_S = 2
_INTAKE_WORKERS = 2  # one reads a file while the other stores one
_READERS = 2
_MOST_READS_WAITING = 16  # each holds one of the threads


def open_desk(workspace: Workspace, host: str, port: int) -> Listener:
    intake = Pool(_INTAKE_WORKERS)
    app = create_app(workspace, intake, Pool(_READERS, STEP_BACK, _MOST_READS_WAITING))
    catch_up_unless_scheduler_does(replace(workspace, actor=SCHEDULER))
    listener = _listen(app, workspace.clock, host, port)
    credentials.note_address(workspace, listener.address)
    intake.warm_up(desk_queue.__name__)
    threading.Thread(target=_sweep, args=(workspace, intake), daemon=True).start()
    return listener


def _listen(app: Flask, clock: Callable[[], float], host: str, port: int) -> Listener:
    """A request is stamped as its last byte is read, and not when a thread gets to it."""

    class Parser(HTTPRequestParser):
        def received(self, data: bytes) -> int:
            self.arrived = clock()
            return super().received(data)

    class Task(WSGITask):
        def get_environment(self) -> Any:
            environment = super().get_environment()
            environment[ARRIVED] = self.request.arrived  # type: ignore[attr-defined]
            return environment

    class Channel(HTTPChannel):
        parser_class = Parser
        task_class = Task

    sockets: dict[int, object] = {}
    listener = listen(
        app,
        host,
        port,
        map=sockets,
        threads=_THREADS,
        connection_limit=_CONNECTIONS,
        asyncore_use_poll=True,
        max_request_body_size=MAX_UPLOADED_BYTES + 2**20,
    )
    for each in sockets.values():
        if isinstance(each, BaseWSGIServer):
            each.channel_class = Channel
    return listener


def _sweep(workspace: Workspace, intake: Pool) -> None:
    """Take in what an earlier process, or a request that met a busy database, has left."""
    left: set[Path] = set()
    while True:
        try:
            waiting = {file.path for file in desk_queue.waiting(workspace)}
            if waiting & left:  # so it is none that a request is just about to take
                intake.run(desk_queue.take_waiting, workspace)
            left = waiting
        except Exception as error:  # whatever has failed, the next look must still be taken
            log.error("Submissions wait, and still count: %r", error, extra={"event": "database-failure"})
        time.sleep(_SWEEP_EVERY_S)
