"""From fitted lines to what a user reads: tones and their sigmas, the waveform, and warnings.

A sigma is the fit's covariance times the noise at that line's frequency. A line that departs from
its kind's perfect form has the departure added (`tones`, `envelopes`). Harmonics are marked, and
steady ones then share one frequency (`harmonics`). The waveform is published as Legendre series
times carriers (`waveform`).

Distortion, a lock-in and further channels need no search, since their frequencies are known. They
are linear fits of given carriers, on the same samples (`probing`, `distortion`, `channels`).
"""
