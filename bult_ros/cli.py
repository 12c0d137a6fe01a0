"""The `bult` command: the tools that need no ROS."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from bult_ros.model.errors import BultError
from bult_ros.model.threads import limit_blas_threads

COMMANDS = (
    "simulate",
    "reproduce",
    "plan",
    "coverage",
    "faults",
    "replay",
    "check",
    "calibrate",
    "survey",
    "benchmark",
)
EXTRAS = {"joblib": "joblib", "matplotlib": "matplotlib", "PIL": "Pillow", "rosbags": "rosbags", "tqdm": "tqdm"}
REFUSED, INTERRUPTED, PIPE_CLOSED = 2, 130, 141  # exit statuses; the last two are a shell's for SIGINT and SIGPIPE


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(REFUSED, f"{self.prog}: {message}; see {self.prog} --help\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return the exit status: 2 for bad input, 130 after Ctrl-C."""
    limit_blas_threads()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a unit such as m² must not end a run in an ASCII locale
    words = list(sys.argv[1:] if argv is None else argv)
    name = " ".join(["bult", *(word for word in words[:1] if word in COMMANDS)])
    try:
        args = _parser(words).parse_args(words)
        status = args.run(args) or 0
        sys.stdout.flush()
        return status
    except BultError as error:
        print(f"{name}: {error}", file=sys.stderr)
    except ModuleNotFoundError as error:
        if not (package := EXTRAS.get(str(error.name).split(".")[0])):
            raise
        print(f"{name}: needs the Python package {package}; run: pip install {package}", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    return REFUSED


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="bult", description="Localization with reconfigurable intelligent surfaces, without ROS.")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in [name for name in COMMANDS if name in words[:1]] or COMMANDS:
        importlib.import_module(f"bult_ros.commands.{command}").register(subparsers)
    return parser


if __name__ == "__main__":
    sys.exit(main())
