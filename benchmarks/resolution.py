"""What becomes of two equal tones that are closer than the Fourier limit."""

from collections import Counter
from collections.abc import Iterator

from benchmarks._report import table
from benchmarks._signals import Probe, Signal, frequencies_of, trials
from sparsescope.algo import Result, recover

RUNS = 20
TOP = 1e6
CASES = ((0.1, 60), (0.5, 20), (0.1, 20), (0.01, 60))  # the gap, and the decibels
WRONG_SIGMAS = 4
OUTCOMES = (
    "Two, right",
    "Two, within their sigmas",
    "One line, not steady",
    "One steady tone",
    "Wrong",
)
RIGHT, LOOSE, CLUSTER, MERGED, WRONG = OUTCOMES


def outcome(signal: Signal, result: Result) -> str:
    tones = sorted(result.tones, key=lambda tone: tone.frequency)
    if len(tones) == 1 and signal.errors(frequencies_of(result)).max() < 1:
        return MERGED if tones[0].resolved else CLUSTER
    if len(tones) != 2 or not all(tone.resolved for tone in tones):
        return WRONG
    if signal.is_found(frequencies_of(result)):
        return RIGHT
    honest = all(
        abs(tone.frequency - truth) <= WRONG_SIGMAS * tone.frequency_sigma
        for tone, truth in zip(tones, signal.frequencies, strict=True)
    )
    return LOOSE if honest else WRONG


def rows() -> Iterator[tuple[object, ...]]:
    for gap, snr in CASES:
        for method in ("pairs", "zoom"):
            counts: Counter[str] = Counter()
            for rng, real in trials(RUNS):
                signal = Signal.pair(rng, real, TOP, gap, snr)
                result = recover(Probe(signal, rng), signal.problem(), method, rng.spawn(1)[0])
                counts[outcome(signal, result)] += 1
            yield f"{gap}/T, {snr} dB", f"`{method}`", *(counts[name] for name in OUTCOMES)


def main() -> None:
    table(
        f"Runs of {RUNS}.",
        f"Gap | Method | {' | '.join(OUTCOMES)}",
        rows(),
    )


if __name__ == "__main__":
    main()
