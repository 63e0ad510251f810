"""Markdown tables, and the forms that numbers take in them."""

from collections.abc import Iterable


def table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    """Print each row as soon as it is measured. The header's cells are parted by bars."""
    print(f"{title}\n\n| {header} |\n{'|---' * (header.count('|') + 1)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def short(number: float) -> str:
    """Two significant digits: 0.25, 130, 1.2e-4, 1e7."""
    rounded = float(f"{number:.2g}")
    if rounded == 0 or 0.01 <= abs(rounded) < 1000:
        return f"{rounded:g}"
    mantissa, _, exponent = f"{rounded:.1e}".partition("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}" if exponent else mantissa


def duration(seconds: float) -> str:
    return f"{short(1000 * seconds)} ms" if seconds < 0.995 else f"{short(seconds)} s"
