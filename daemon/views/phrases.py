"""A result's figures in a bench engineer's words, for the table, `watch` and the pictures alike.

A figure that stands without its sigma has no more digits than the sigma allows.
"""

from collections.abc import Iterator

from ..messages import Message
from .quantities import UNKNOWN, brief, decibels, degrees, known, percent, quantity

_DIGITS = 4  # the most of a decay, a Q or a drift
_SHOWN_SIGMAS = 3.0  # noise alone reaches this amplitude about once in ninety
_VAGUE = ("wandering", "cluster")
_MOST_DB = 300.0  # keeps an absurd figure from overflowing


def kind_of(tone: Message) -> str:
    """A result of the first release has no kinds, and knows only whether a tone was resolved."""
    return str(tone.get("kind") or ("steady" if tone["resolved"] else "cluster"))


def has_phase(tone: Message) -> bool:
    is_meant = tone["resolved"] or tone.get("phase_sigma_rad") is not None
    return is_meant and tone["phase_rad"] is not None


def stands_out(line: Message) -> bool:
    """Whether a line that was fitted at a set frequency is more than noise."""
    return bool((line["amplitude"] or 0) > _SHOWN_SIGMAS * (line["amplitude_sigma"] or 0))


def behaviour(tone: Message, unit: str) -> list[str]:
    """How a line departs from a perfect tone: "decays in 1.2 ms", "Q 3,400"."""
    kind, words = kind_of(tone), []
    if kind == "wandering" and tone.get("width_hz"):
        words.append(
            f"wanders by {brief(tone['width_hz'], tone.get('width_sigma_hz'), 'Hz', 2)} rms"
        )
    elif kind == "cluster" and tone.get("width_hz"):
        words.append(
            f"cluster, {brief(tone['width_hz'], tone.get('width_sigma_hz'), 'Hz', 2)} rms wide"
        )
    if tone.get("decay_s"):
        words += _ring_down(tone, unit)
    if drift := tone.get("drift_hz_per_s"):
        rate = brief(abs(drift), tone.get("drift_sigma_hz_per_s"), "Hz/s", _DIGITS)
        way = "up" if drift > 0 else "down"
        words.append(f"{'sweeps' if kind == 'sweeping' else 'drifts'} {way} at {rate}")
    is_said = kind == "steady" or (tone.get("width_hz") if kind in _VAGUE else words)
    return words if is_said else [kind, *words]


def _ring_down(tone: Message, unit: str) -> Iterator[str]:
    decay = tone["decay_s"]
    time = brief(abs(decay), tone.get("decay_sigma_s"), "s", _DIGITS)
    yield f"decays in {time}" if decay > 0 else f"grows by e in {time}"
    if tone.get("q") and decay > 0:
        yield f"Q {known(tone['q'], tone.get('q_sigma'), _DIGITS):,f}"
    if tone.get("initial_amplitude") and kind_of(tone) != "steady":
        start = brief(tone["initial_amplitude"], tone.get("initial_amplitude_sigma"), unit, _DIGITS)
        onset = tone.get("onset_s")
        when = f" at {brief(onset, tone.get('onset_sigma_s'), 's', _DIGITS)}" if onset else ""
        yield f"from {start}{when}"


def notes_on(tone: Message, unit: str) -> str:
    words = behaviour(tone, unit)
    if tone.get("harmonic") and tone.get("harmonic_of") is not None:
        words.insert(0, f"harmonic {tone['harmonic']} of #{tone['harmonic_of'] + 1}")
    return ", ".join(words)


def floor_of(message: Message) -> str | None:
    """ "120 µV (-80.0 dB)", against the strongest tone."""
    if (floor := message.get("floor")) is None:
        return None
    level = decibels(floor, max((tone["amplitude"] or 0 for tone in message["tones"]), default=0))
    return quantity(floor, message["unit"], 2) + ("" if level is None else f" ({level:z.1f} dB)")


def offset_of(channel: Message) -> str:
    """No sigma is published for an offset, but it is known about as well as an amplitude."""
    doubt = min((tone["amplitude_sigma"] or 0 for tone in channel["tones"]), default=None)
    return brief(channel["offset"], doubt, channel["unit"], 6 if doubt else 4)


def counted(distortion: Message) -> str:
    """Others count to the 5th, 6th, 10th or 40th, so a THD means little without this."""
    orders = [harmonic["order"] for harmonic in distortion["harmonics"]]
    if not orders:
        return "no harmonics counted"
    is_a_run = len(orders) > 2 and orders == list(range(orders[0], orders[0] + len(orders)))
    which = f"{orders[0]} to {orders[-1]}" if is_a_run else ", ".join(map(str, orders))
    return f"{len(orders)} harmonic{'s' * (len(orders) > 1)} counted: {which}"


def thd_share(distortion: Message) -> str:
    thd = distortion["thd_db"]
    return UNKNOWN if thd is None else percent(10 ** (min(thd, _MOST_DB) / 20))


def distortion_line(distortion: Message) -> str:
    def figure(key: str, unit: str = " dB") -> str:
        return UNKNOWN if distortion[key] is None else f"{distortion[key]:z.1f}{unit}"

    under = "under " if distortion["thd_is_bound"] else ""
    over = "over " if distortion.get("sfdr_sigma_db") is None else ""
    return (
        f"THD {under}{figure('thd_db')} ({counted(distortion)}), SINAD {figure('sinad_db')}, "
        f"SFDR {over}{figure('sfdr_db')}, ENOB {figure('enob', '')}"
    )


def gain_unit(channel: Message, message: Message) -> str:
    own, reference = channel["unit"], message["unit"]
    return "" if own == reference else f"{own or 1}/{reference or 1}"


def failed_limits(message: Message) -> list[Message]:
    return [limit for limit in message.get("limits", ()) if not limit["passed"]]


def breaches(message: Message) -> list[str]:
    return [f"limit {limit['name']} failed: {limit['reason']}" for limit in failed_limits(message)]


def further_lines(message: Message) -> Iterator[str]:
    """A line for each thing that was asked for beyond the tones."""
    if distortion := message.get("distortion"):
        yield distortion_line(distortion)
    for entry in message.get("at", ()):
        size = brief(entry["amplitude"], entry["amplitude_sigma"], message["unit"], 6)
        phase, _ = degrees(entry["phase_rad"], entry["phase_sigma_rad"])
        rest = phase if stands_out(entry) else "in the noise"
        yield f"at {quantity(entry['frequency_hz'], 'Hz', 12)}: {size}, {rest}"
    for channel in message.get("channels", ()):
        for tone in channel["tones"][:1]:
            gain = brief(tone["gain"], tone["gain_sigma"], gain_unit(channel, message), 6)
            shift, _ = degrees(tone["phase_shift_rad"], tone["phase_shift_sigma_rad"])
            rest = f"phase shift {shift}" if stands_out(tone) else "in the noise"
            where = quantity(tone["frequency_hz"], "Hz", 6)
            yield f"{channel['name']} at {where}: gain {gain}, {rest}"
