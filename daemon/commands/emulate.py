"""`sparsescope emulate`: stand in for an instrument."""

import argparse
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ...drivers import SettingError
from ...drivers.emulators import MODELS
from ...drivers.emulators.options import EmulatorOptions, Feed, Tone
from .arguments import non_negative, number, positive, whole

_MOST_POINTS = 400_000_000  # two bytes each must fit the nine digits of a block's header


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "model", nargs="?", metavar="MODEL", choices=MODELS, help=f"one of: {', '.join(MODELS)}"
    )
    what.add_argument(
        "--transcript", type=Path, metavar="FILE", help="play back what --record saved"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--port",
        type=whole(0, 65535),
        default=0,
        metavar="N",
        help="on loopback (default: any free one)",
    )
    where.add_argument(
        "--link", type=Path, metavar="PATH", help="serve on a pseudo-terminal, linked from here"
    )
    add("--points", type=whole(8, _MOST_POINTS), metavar="N", help="samples in a record")
    add("--rate", type=positive, metavar="HZ", help="samples a second")
    add(
        "--tone",
        type=_tone,
        action="append",
        default=[],
        metavar="HZ:AMPLITUDE",
        help="a tone, in peak volts; repeat for more. It may go on with :decay=S, "
        ":drift=HZ_PER_S and :harmonics=SECOND,THIRD,... (as shares of the tone)",
    )
    add(
        "--channel",
        type=_channel,
        action="append",
        default=[],
        metavar="N:GAIN[:DELAY]",
        help="scale the signal on one channel, and delay it by some seconds; repeat for more",
    )
    add("--recording", type=Path, metavar="FILE", help="serve this file instead of tones")
    add("--offset", type=number, metavar="V", help="a constant added to the signal")
    add("--noise", type=non_negative, default=0.0, metavar="RMS", help="white noise, in volts")
    add("--seed", type=whole(0, 2**53), metavar="N", help="repeat the same phases and noise")
    add("--latency", type=non_negative, default=0.0, metavar="S", help="seconds for each query")
    add("--throughput", type=positive, metavar="BYTES", help="a second (default: no limit)")
    add(
        "--quirk",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="switch on a fault; repeat for more",
    )
    add("--list-quirks", action="store_true", help="describe the model's faults, and exit")


def run(args: argparse.Namespace) -> int:
    if args.list_quirks:
        return _list_quirks(args.model)
    quirks = [quirk.partition("=") for quirk in args.quirk]
    options = EmulatorOptions(
        model=args.model or "transcript",
        port=args.port,
        link=args.link,
        points=args.points,
        rate=args.rate,
        tones=tuple(args.tone),
        offset=args.offset,
        noise=args.noise,
        seed=args.seed,
        latency=args.latency,
        throughput=args.throughput,
        recording=args.recording,
        quirks={name: value or None for name, _, value in quirks},
        channels=dict(args.channel),
    )
    if args.transcript:
        from ...drivers.emulators import playback

        playback.serve(options, args.transcript)
    else:
        _emulator(args.model).serve(options)
    return 0


def _emulator(model: str) -> ModuleType:
    return import_module(f"...drivers.emulators.{MODELS[model]}", __package__)


def _list_quirks(model: str | None) -> int:
    if model is None:
        raise SettingError("--list-quirks needs a MODEL")
    for name, effect in _emulator(model).quirks(model).items():
        value = effect.split()[0] if effect.startswith(("=", "[=")) else ""
        print(f"{name + value:<28}{effect.removeprefix(value).strip()}")
    return 0


def _tone(text: str) -> Tone:
    fields = text.split(":")
    shape = {name: value for name, _, value in (field.partition("=") for field in fields[2:])}
    if len(fields) < 2 or shape.keys() - {"decay", "drift", "harmonics"}:
        raise argparse.ArgumentTypeError(
            f"write a tone as HZ:AMPLITUDE[:decay=S][:drift=HZ_PER_S][:harmonics=A,B], not {text!r}"
        )
    return Tone(
        frequency=non_negative(fields[0]),
        amplitude=non_negative(fields[1]),
        decay=positive(shape["decay"]) if "decay" in shape else None,
        drift=number(shape.get("drift", "0")),
        harmonics=tuple(map(number, shape["harmonics"].split(","))) if "harmonics" in shape else (),
    )


def _channel(text: str) -> tuple[int, Feed]:
    name, *feed = text.split(":")
    if not 1 <= len(feed) <= 2:
        raise argparse.ArgumentTypeError(f"write a channel as N:GAIN[:DELAY], not {text!r}")
    return whole(1, 8)(name.upper().removeprefix("CH")), Feed(*map(number, feed))
