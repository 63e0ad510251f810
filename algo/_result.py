"""What a recovery asks for, and what it returns.

Each figure is declared here once, with its unit. Scaling, messages and exports follow from that.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from ._arrays import Floats
from ._model import Model

Stage = Literal["energy", "locate", "fit", "check"]
Status = Literal["ok", "partial", "no_tones"]
Kind = Literal["steady", "decaying", "sweeping", "wandering", "cluster"]

# A field's metadata. `signal` stands for the unit of the samples.
_HERTZ = {"unit": "hz"}
_HERTZ_PER_SECOND = {"unit": "hz_per_s"}
_SECONDS = {"unit": "s"}
_RADIANS = {"unit": "rad"}
_SIGNAL = {"unit": "signal"}


def _optional(unit: dict[str, str] | None = None) -> Any:
    return field(default=None, metadata=unit)


@dataclass(frozen=True, eq=False)
class Request:
    """Times to sample, in seconds. Send back one value for each, NaN for one lost or clipped.

    The times of a comb or a block stand together, in increasing order and evenly spaced.
    `channel` is None but for a further channel that was asked for by name.
    """

    times: Floats
    stage: Stage
    channel: str | None = None


@dataclass(frozen=True)
class Tone:
    """One line of the spectrum, with its peak amplitude and the phase of a cosine at time 0.

    Only a `steady` line is `resolved`. For the other kinds, `amplitude` is the root mean square of
    the envelope over the window, and `frequency` is the energy-weighted mean. A figure that does
    not apply is None.
    """

    frequency: float = field(metadata=_HERTZ)
    frequency_sigma: float = field(metadata=_HERTZ)
    amplitude: float = field(metadata=_SIGNAL)
    amplitude_sigma: float = field(metadata=_SIGNAL)
    phase: float = field(metadata=_RADIANS)
    resolved: bool
    kind: Kind = "steady"
    phase_sigma: float | None = _optional(_RADIANS)  # None where the phase means nothing
    decay: float | None = _optional(_SECONDS)  # to 1/e; negative for growth
    decay_sigma: float | None = _optional(_SECONDS)
    q: float | None = _optional()
    q_sigma: float | None = _optional()
    initial_amplitude: float | None = _optional(_SIGNAL)  # at the onset
    initial_amplitude_sigma: float | None = _optional(_SIGNAL)
    onset: float | None = _optional(_SECONDS)
    onset_sigma: float | None = _optional(_SECONDS)
    drift: float | None = _optional(_HERTZ_PER_SECOND)
    drift_sigma: float | None = _optional(_HERTZ_PER_SECOND)
    width: float | None = _optional(_HERTZ)  # rms spread of the instantaneous frequency
    width_sigma: float | None = _optional(_HERTZ)
    harmonic: int | None = None  # its order, from 2 up
    harmonic_of: int | None = None  # its fundamental's index among the tones

    def __post_init__(self) -> None:
        if self.kind == "steady" and not self.resolved:
            object.__setattr__(self, "kind", "cluster")


@dataclass(frozen=True)
class LockIn:
    """What lies at a frequency that the caller named, whether or not a tone shows there."""

    frequency: float = field(metadata=_HERTZ)
    amplitude: float = field(metadata=_SIGNAL)
    amplitude_sigma: float = field(metadata=_SIGNAL)
    phase: float = field(metadata=_RADIANS)
    phase_sigma: float = field(metadata=_RADIANS)


@dataclass(frozen=True)
class Harmonic:
    """A harmonic, fitted where it must lie. `frequency` is where it shows, aliases folded."""

    order: int
    frequency: float = field(metadata=_HERTZ)
    amplitude: float = field(metadata=_SIGNAL)
    amplitude_sigma: float = field(metadata=_SIGNAL)
    dbc: float


@dataclass(frozen=True)
class Product:
    """An intermodulation product of two tones, named like "2f1-f2", with f1 the lower tone."""

    name: str
    frequency: float = field(metadata=_HERTZ)
    amplitude: float = field(metadata=_SIGNAL)
    amplitude_sigma: float = field(metadata=_SIGNAL)
    dbc: float


@dataclass(frozen=True)
class Distortion:
    """Figures of merit for one fundamental. With `thd_is_bound`, `thd_db` is an upper bound."""

    fundamental: float = field(metadata=_HERTZ)
    thd_db: float
    thd_sigma_db: float | None
    thd_is_bound: bool
    snr_db: float
    sinad_db: float
    sfdr_db: float
    enob: float
    harmonics: tuple[Harmonic, ...]
    snr_sigma_db: float | None = None
    sinad_sigma_db: float | None = None
    sfdr_sigma_db: float | None = None  # None where the floor stands in for the largest spur
    enob_sigma: float | None = None
    products: tuple[Product, ...] = ()


@dataclass(frozen=True)
class ChannelTone:
    """One of the result's tones, as a further channel has it. A negative shift is a lag."""

    frequency: float = field(metadata=_HERTZ)
    amplitude: float = field(metadata=_SIGNAL)
    amplitude_sigma: float = field(metadata=_SIGNAL)
    gain: float
    gain_sigma: float
    phase_shift: float = field(metadata=_RADIANS)
    phase_shift_sigma: float = field(metadata=_RADIANS)


@dataclass(frozen=True)
class Channel:
    """A further channel, fitted to the first one's lines. Its `tones` parallel the result's."""

    name: str
    unit: str  # the algorithm knows none, and leaves it empty
    residual: float
    offset: float = field(metadata=_SIGNAL)
    tones: tuple[ChannelTone, ...]


@dataclass(frozen=True)
class Result:
    """The tones, strongest first, and the waveform that they make.

    `status` is "ok" when nothing more stands out of the residual, and "partial" when a limit
    stopped the search while something did. `residual` is the rms misfit of `model` on samples
    that the fit had not seen, over the rms of the signal (about its mean, if real). `noise` is the
    rms of what the fit leaves, glitches aside, in the signal's own unit. A further steady tone of
    amplitude `floor` would have been found nine times in ten. `warning_codes` has one stable word
    for each sentence in `warnings`.
    """

    status: Status
    tones: tuple[Tone, ...]
    model: Model
    offset: float
    residual: float
    samples: int
    method: Literal["pairs", "zoom", "blocks", "whole"]
    warnings: tuple[str, ...] = ()
    noise: float = 0.0
    floor: float | None = None
    warning_codes: tuple[str, ...] = ()
    at: tuple[LockIn, ...] = ()
    distortion: Distortion | None = None
    channels: tuple[Channel, ...] = ()
