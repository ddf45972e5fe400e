"""`wasmtrail explore`"""

from __future__ import annotations

import math
import shlex
import signal
import sys
from argparse import Namespace

from wasmtrail.api.session import Session, Stopped
from wasmtrail.api.sources import Source
from wasmtrail.cli.arguments import flag_of
from wasmtrail.cli.common import options_in
from wasmtrail.cli.ticker import Ticker
from wasmtrail.report.terminal import render_report, wants_colour
from wasmtrail.report.wording import warnings
from wasmtrail.storage.formats import encode_report

_EXIT_CODES = {"safe": 0, "bugs": 1, "incomplete": 3}


def command(arguments: Namespace) -> int:
    return search(arguments.files or None, arguments)


def search(source: Source | None, arguments: Namespace) -> int:
    with Ticker(sys.stderr) as display:
        session = Session(source, options_in(arguments), display, flag_of, arguments.started)
        _stop_on_signals(session)
        report = session.run()
    if arguments.json:
        print(encode_report(report).decode(), end="")
        for warning in warnings(report):
            display.notify(f"wasmtrail: warning: {warning}")
    else:
        rerun, colour = shlex.join(["wasmtrail", *arguments.words]), wants_colour(sys.stdout)
        print(render_report(report, folder=session.folder, colour=colour, rerun=rerun).rstrip())
    return _EXIT_CODES[report.verdict]


def _stop_on_signals(session: Session) -> None:
    def stop(number: int, frame: object) -> None:
        session.stopper.stop("timeout" if number == signal.SIGALRM else "interrupted")
        if session.is_deaf:
            session.is_deaf = False
            raise Stopped

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, stop)
    if (seconds := session.stopper.seconds_left()) < math.inf:
        signal.setitimer(signal.ITIMER_REAL, max(seconds, 1e-3))
