"""Recover a few tones from a few samples. The parts are `algo`, `drivers` and `daemon`."""

__version__ = "0.1.0"
