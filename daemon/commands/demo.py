"""`sparsescope demo`: the real daemon on the simulator, its result beside the truth."""

import argparse
from pathlib import Path

from ...drivers import SettingError
from . import unwind_when_terminated
from .arguments import add_plot_option, add_seed_option
from .web import LOOPBACK, add_port_option, require_the_extra


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_seed_option(parser)
    add_plot_option(parser)
    parser.add_argument(
        "--web", action="store_true", help="show a changing signal on the live page, until Ctrl-C"
    )
    add_port_option(parser)


def run(args: argparse.Namespace) -> int:
    return _show_the_page(args) if args.web else _compare(args)


def _show_the_page(args: argparse.Namespace) -> int:
    if args.plot:
        raise SettingError("--web and --plot show different signals: give one of them")
    require_the_extra()
    from ..private_daemon import private_daemon
    from ..web import scene
    from ..web.server import serve

    unwind_when_terminated()
    with private_daemon(scene.settings(0, args.seed)) as daemon:
        serve([daemon.source], LOOPBACK, args.port, meanwhile=lambda: scene.play(daemon, args.seed))
    return 0


def _compare(args: argparse.Namespace) -> int:
    from ..private_daemon import private_daemon
    from ..views import demonstration
    from ..views.progress import progress
    from ..views.terminal import show

    if args.plot:
        from ..views.pictures import check_destination

        check_destination(args.plot)
    unwind_when_terminated()

    show(demonstration.introduction())
    with private_daemon(demonstration.settings(args.seed)) as daemon:
        with progress("waiting for the daemon's first result"):
            message = daemon.first_result()
        show(demonstration.comparison(message))
        if args.plot:
            with progress(f"drawing {args.plot}"):
                _draw(args.plot, daemon.config)
    return 1 if demonstration.faults(message) else 0


def _draw(path: Path, configuration: Path) -> None:
    """A daemon publishes no samples, so measure again: the same seeds take the same ones."""
    from ..config import load_config
    from ..measure import measure
    from ..messages import result_message
    from ..views.demonstration import TRUTH
    from ..views.pictures import draw_result
    from ..views.samples import MOST_KEPT, SampleLog

    config, samples = load_config(configuration), SampleLog(most=MOST_KEPT)
    with config.make_driver() as driver:
        message = result_message(measure(driver, config.measure, observe=samples), config.name)
    draw_result(path, message, samples, truth=TRUTH, title="sparsescope demo: a simulated signal")
