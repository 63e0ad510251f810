"""Run the named benchmarks, or else the algorithm's."""

import argparse
import importlib
import time

ALGORITHM = ("speed", "accuracy", "resolution", "tracking", "rivals", "records", "distortion")
OTHERS = ("files", "history", "pages", "scopes", "soak", "stream")


def main() -> None:
    known = ALGORITHM + OTHERS
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    names = parser.parse_args().names or ALGORITHM
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark is called {unknown[0]!r}: choose from {', '.join(known)}")
    for name in names:
        print(f"## {name}\n", flush=True)
        start = time.monotonic()
        importlib.import_module(f"benchmarks.{name}").main()
        print(f"({name} took {time.monotonic() - start:.0f} s)\n", flush=True)


if __name__ == "__main__":
    main()
