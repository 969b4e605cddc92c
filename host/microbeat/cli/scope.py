"""`microbeat scope`: a live page of the signal."""

import argparse
import sys
import time
from contextlib import ExitStack, suppress

from microbeat.cli import listening

EXAMPLE = """
microbeat flash --sensor adc --raw && microbeat scope
microbeat scope --port /dev/ttyUSB0 --profile pulse
microbeat scope chair.csv --profile piezo
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="?", help="play this recording, in place of a board")
    listening.add_arguments(parser)
    add("--http-port", metavar="N", type=int, default=0, help="of the page; default: a free one")
    add("--no-browser", action="store_true", help="only print the page's address")


def execute(args: argparse.Namespace) -> int:
    import threading
    import webbrowser

    from microbeat.scope import Scope
    from microbeat.scope.server import serving

    with ExitStack() as stack:
        listener = listening.start(args, stack, args.file)
        scope = Scope(listener)
        address = stack.enter_context(serving(scope, args.http_port))
        print(f"The scope is at {address} until Ctrl-C.", flush=True)
        if sys.stdout.isatty() and not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        end_s = time.monotonic() + args.seconds
        with suppress(KeyboardInterrupt):
            while time.monotonic() < end_s:
                for notice in scope.advance():
                    print(notice, file=sys.stderr)
    return listening.conclude(listener)
