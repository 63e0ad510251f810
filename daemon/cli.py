"""The `sparsescope` command. Only the chosen command's module is imported, so help is instant."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Container, Mapping, Sequence
from importlib import import_module
from typing import Any

from .text import printable

COMMANDS = {
    "demo": "run a daemon on the simulator, and compare its result with the truth",
    "serve": "measure again and again, and publish the results",
    "once": "make one measurement, and print it",
    "check": "check a configuration, and the instrument that it names",
    "analyze": "find the tones in a recording or a scope's export",
    "watch": "show the results of running daemons as they arrive",
    "web": "serve a live page of running daemons, with /metrics and /healthz",
    "ctl": "ask a running daemon something, or tell it what to do",
    "plot": "draw a result, or a history",
    "export": "write a history as CSV",
    "backup": "copy a history, safely beside its daemon",
    "restore": "put a backup in the place of a stopped daemon's history",
    "emulate": "stand in for an instrument, on loopback or a pseudo-terminal",
    "keys": "make a key pair for encrypted connections",
    "install": "install the systemd units and the udev rule",
}

FAULT = 1  # of an instrument or a daemon: trying again may help
BAD_SETTING = 2  # or a bad file: it will not
SIGNALLED = 128  # plus the signal's number, as shells have it
_SIGPIPE = 13  # Windows has broken pipes, but no name for the signal
_PATHS = ("FILE", "CONFIG", "SOURCE", "DIR", "PATH")  # a shell completes these as file names
# Each flag keeps its shortest abbreviation, although newer flags begin with the same letters.
_SHORTEST = {
    "analyze": {"--channel": "--c", "--duration": "--d", "--help": "--h", "--plot": "--p"},
    "demo": {"--plot": "--p"},
    "emulate": {"--link": "--li"},
    "export": {"--since": "--s"},
    "plot": {"--since": "--s"},
}


def main(argv: Sequence[str] | None = None) -> int:
    if sys.stdout is None:  # started with it closed
        sys.stdout = io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name or a unit may not suit its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = _parse(sys.argv[1:] if argv is None else argv)
        status: int = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return SIGNALLED + signal.SIGINT
    except BrokenPipeError:
        # Python flushes again at exit, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SIGNALLED + _SIGPIPE
    except Exception as error:
        return _report(error)
    return status


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    chosen = [word for word in argv if not word.startswith("-")][:1]
    shortest = _SHORTEST.get("".join(chosen), {})
    end = argv.index("--") if "--" in argv else len(argv)
    words = [*(_in_full(word, shortest) for word in argv[:end]), *argv[end:]]
    return _parser(chosen).parse_args(words or ["--help"])


def _in_full(word: str, shortest: Mapping[str, str]) -> str:
    typed, equals, value = word.partition("=")
    for flag, least in shortest.items():
        if typed.startswith(least) and flag.startswith(typed):
            return flag + equals + value
    return word


def _parser(chosen: Container[str]) -> argparse.ArgumentParser:
    """A parser that names every command, and knows the arguments of those chosen."""
    parser = argparse.ArgumentParser(
        prog="sparsescope",
        description="Recover a few tones from a few well-chosen samples of a scope or an ADC.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    parser.add_argument(
        "--completion",
        action=_Completion,
        choices=("bash", "zsh", "tcsh"),
        help="print a script that completes commands and flags in this shell, and exit",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        if name in chosen:
            module = import_module(f".commands.{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # slow to import

        print("sparsescope", version("sparsescope"))
        parser.exit()


class _Completion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *given: object, **_: object) -> None:
        import shtab

        whole = _parser(COMMANDS)
        commands: Any = next(a.choices for a in whole._actions if a.metavar == "COMMAND")
        for command in commands.values():
            for action in command._actions:
                if action.choices:  # older versions of shtab take any dict for subcommands
                    action.choices = list(action.choices)
                if (action.metavar or action.dest.upper()) in _PATHS:
                    action.complete = shtab.FILE
        print(shtab.complete(whole, shell=str(given[1])))
        parser.exit()


def _report(error: Exception) -> int:
    """Print an error that the user can act on. Any other is a bug, and keeps its traceback."""
    from ..algo import ProblemError, ReplyError
    from ..drivers import EndOfRecord, InstrumentError, SettingError
    from .errors import ControlError

    if isinstance(error, SettingError | ProblemError | EndOfRecord):
        status = BAD_SETTING
    elif isinstance(error, InstrumentError | ReplyError | ControlError):
        status = FAULT
    elif isinstance(error, OSError):
        status = BAD_SETTING if error.filename else FAULT
    else:
        raise error
    print(f"sparsescope: {printable(str(error))}", file=sys.stderr)
    return status
