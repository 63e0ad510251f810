"""Fourier-sparse interpolation as a coroutine: times out, values in, and no I/O."""

from ._errors import ProblemError, ReplyError
from ._model import Cluster, Model
from ._problem import Costs, Method, Problem
from ._record import recover_record, supported_band
from ._recovery import recover, recover_polynomial, recovery
from ._result import (
    Channel,
    ChannelTone,
    Distortion,
    Harmonic,
    Kind,
    LockIn,
    Product,
    Request,
    Result,
    Stage,
    Status,
    Tone,
)

__all__ = [
    "Channel",
    "ChannelTone",
    "Cluster",
    "Costs",
    "Distortion",
    "Harmonic",
    "Kind",
    "LockIn",
    "Method",
    "Model",
    "Problem",
    "ProblemError",
    "Product",
    "ReplyError",
    "Request",
    "Result",
    "Stage",
    "Status",
    "Tone",
    "recover",
    "recover_polynomial",
    "recover_record",
    "recovery",
    "supported_band",
]
