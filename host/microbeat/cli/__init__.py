"""The `microbeat` command.

Each subcommand is a module here with `EXAMPLE`, `configure(parser)` and `execute(args)`.
Only the chosen one is imported, and it loads heavy libraries inside `execute`.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from microbeat import __version__
from microbeat.errors import MicrobeatError
from microbeat.packages import named_if_missing

COMMANDS = {
    "demo": "run the device code in MicroPython on a synthetic signal",
    "run": "find beats and breaths in a recording",
    "inspect": "tell which profile and columns suit a recording, and what is wrong with it",
    "report": "write a self-contained HTML report on a recording or a capture",
    "evaluate": "score recordings against an ECG, annotations or a list of times",
    "flash": "install a sensor and a profile on a board",
    "monitor": "show and record what a board sends",
    "scope": "watch a signal and its beats in the browser",
    "pull": "fetch what a board has logged, as captures",
    "emulate": "start a virtual Pico with a sensor wired to it",
    "verify": "check that a target equals the reference bit for bit",
    "bench": "measure CPU time and memory on a target",
    "plan": "show the profiles, or one's integer plan and its headroom",
    "routine": "print a band-pass, a template match or Pan-Tompkins as Python for a board",
}
EXIT_ERROR = 2
EXIT_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_ERROR, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="microbeat",
        description="Heartbeats and breaths on a MicroPython board. Not a medical device.",
        epilog="example:\n  microbeat demo",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"microbeat {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if name == chosen:
            module = import_module(f"microbeat.cli.{name}")
            command.epilog = "example:\n  " + module.EXAMPLE.strip().replace("\n", "\n  ")
            command.set_defaults(execute=module.execute)
            module.configure(command)
    return parser


def _execute(words: list[str]) -> int:
    parser = _parser(words[0] if words else None)
    args = parser.parse_args(words)
    if not hasattr(args, "execute"):
        parser.print_help()
        return 0
    return int(args.execute(args))


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with named_if_missing():
            status = _execute(words)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader, such as `head`, has left; keep Python from flushing to it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (MicrobeatError, OSError) as error:
        print(f"microbeat: {error}", file=sys.stderr)
        return EXIT_ERROR
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
