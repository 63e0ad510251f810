"""Every warning: a stable code for programs, and a sentence for people."""

from collections.abc import Mapping

SENTENCES = {
    "lost_samples": "samples lost or clipped: {}",
    "glitches": "glitches left out of the fit, but not out of the residual: {}",
    "mostly_lost": "so many samples are missing that the tones may be false: check the range",
    "too_few_samples": "there are too few samples to tell further tones from noise",
    "not_repeating": (
        "samples taken again at the same times differ, so the signal is noise or does not repeat "
        "with the trigger: tones that fresh samples did not bear out are left out"
    ),
    "jitter": "timing jitter makes amplitudes read low, by about their sigmas",
    "outside_band": "there are tones outside the band; the residual counts them",
    "coloured_noise": (
        "what is left is not white noise: it may be a transient, data or a slope of noise, and the "
        "floor does not hold where it lies"
    ),
    "slow_signal": (
        "most of the signal is a step or a slow change that does not repeat within the window: "
        "lengthen the window to a few cycles"
    ),
    "not_in_model": (
        "tone {} is too wide, or its phase was not followed, so it is listed but left out of the "
        "model; the residual counts it"
    ),
    "order_not_met": "sampling ended before the order was met: {}",
    "no_fundamental": "no distortion is given, because no tone was found {}",
    "no_harmonics": "no harmonic can be measured within the band, so the THD is only the floor",
    "harmonics_collide": (
        "some harmonics or products fall on each other, on a tone or on 0 Hz, and are counted "
        "once or not at all: shift the frequency a little"
    ),
}


def worded(details: Mapping[str, object]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The sentences and the codes, in one order, for codes with what fills their sentences."""
    codes = tuple(code for code in SENTENCES if code in details)
    return tuple(SENTENCES[code].format(details[code]) for code in codes), codes
