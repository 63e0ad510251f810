"""Which dialect a scope speaks."""

from ..errors import SettingError
from .dialect import Dialect
from .keysight import Infiniium, InfiniiVision
from .lecroy import LeCroy
from .redpitaya import RedPitaya
from .rigol import Dho, Ds1000z, Mso5000
from .rohde_schwarz import Rtb
from .siglent import Sds1000xE, Sds2000x, SdsHd
from .tektronix import Dpo2000, Mdo, Mso, Tbs

FAMILIES: tuple[type[Dialect], ...] = (
    *(Ds1000z, Mso5000, Dho),
    *(Sds1000xE, Sds2000x, SdsHd),
    *(Mso, Mdo, Dpo2000, Tbs),
    *(LeCroy, Infiniium, InfiniiVision, Rtb, RedPitaya),
)


def dialect_of(identity: str) -> type[Dialect]:
    for dialect in FAMILIES:
        if dialect.knows(identity):
            return dialect
    supported = ", ".join(f'{dialect.family} ("{dialect.name}")' for dialect in FAMILIES)
    raise SettingError(
        f"{identity!r} is not a supported scope. If it speaks as one of these does, set `family` "
        f"to the name in brackets: {supported}"
    )


def dialect_named(name: str) -> type[Dialect]:
    for dialect in FAMILIES:
        if name.strip().lower() in (dialect.name, dialect.family.lower()):
            return dialect
    names = ", ".join(dialect.name for dialect in FAMILIES)
    raise SettingError(f"{name[:60]!r} is not a family of scopes: choose from {names}")
