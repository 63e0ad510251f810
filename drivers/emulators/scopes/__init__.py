"""Oscilloscopes, written from what their makers and users have published of them."""

from .. import faults
from ..options import EmulatorOptions
from ..server import serve_until_stopped
from .keysight import Infiniium, InfiniiVision
from .lecroy import LeCroy
from .redpitaya import RedPitaya
from .rigol import Dho, Ds1000z, Mso5000
from .rohde_schwarz import Rtb
from .scope import EmulatedScope
from .siglent import Sds1000xE, Sds2000x, SdsHd
from .tektronix import Dpo2000, Mdo, Mso, Tbs

SCOPES: dict[str, type[EmulatedScope]] = {
    "rigol-ds1000z": Ds1000z,
    "rigol-mso5000": Mso5000,
    "rigol-dho": Dho,
    "siglent-sds1000x-e": Sds1000xE,
    "siglent-sds2000x": Sds2000x,
    "siglent-sds2000x-hd": SdsHd,
    "tektronix-mso5": Mso,
    "tektronix-mdo": Mdo,
    "tektronix-dpo2000": Dpo2000,
    "tektronix-tbs": Tbs,
    "lecroy": LeCroy,
    "keysight-infiniium": Infiniium,
    "keysight-infiniivision": InfiniiVision,
    "rohde-schwarz-rtb": Rtb,
    "red-pitaya": RedPitaya,
}


def serve(options: EmulatorOptions) -> None:
    serve_until_stopped(SCOPES[options.model](options))


def quirks(model: str) -> dict[str, str]:
    return {**faults.QUIRKS, **SCOPES[model].quirks}
