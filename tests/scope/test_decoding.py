"""The pure decoders, on replies as makers and users have published them."""

import struct

import numpy as np
import pytest

from sparsescope.drivers import SettingError
from sparsescope.drivers.scope import keysight, lecroy, rigol, siglent, tektronix
from sparsescope.drivers.scope.families import dialect_of
from sparsescope.drivers.scope.preamble import parse_preamble
from sparsescope.drivers.scope.record import Unready, rails, sharpen, true_interval
from sparsescope.drivers.scope.wavedesc import parse_descriptor
from sparsescope.drivers.scpi import parse_number

WIDE = (-(2**20), 2**20)


def volts(record, *codes):
    return record.volts(np.array(codes)).tolist()


def descriptor(order="<", word=1, gain=0.5, per_division=30.0, probe=1.0):
    block = bytearray(b"WAVEDESC".ljust(346, b"\0"))
    fields = {(32, "h"): word, (36, "i"): 346, (116, "i"): 50_000, (156, "f"): gain}
    fields |= {(160, "f"): 0.25, (164, "f"): per_division, (176, "f"): 2e-9, (328, "f"): probe}
    for (offset, kind), value in fields.items():
        struct.pack_into(order + kind, block, offset, value)
    return parse_descriptor(bytes(block))


@pytest.mark.parametrize(
    ("identity", "family"),
    [
        ("RIGOL TECHNOLOGIES,DS1104Z Plus,DS1ZA000000000,00.04.02.SP4", "Rigol DS1000Z"),
        ("RIGOL TECHNOLOGIES,DS1202Z-E,DS1ZE000000000,00.06.02", "Rigol DS1000Z"),
        ("RIGOL TECHNOLOGIES,DHO924S,DHO9A000000000,00.01.02", "Rigol DHO800/900"),
        ("Siglent Technologies,SDS1202X-E,SDS1EC00000000,7.1.1.3.23", "Siglent SDS1000X-E"),
        ("Siglent Technologies,SDS5104X,SDS5X000000000,0.9.7", "Siglent SDS2000X Plus/5000X"),
        ("Siglent Technologies,SDS824X HD,SDS08A0,3.8.12", "Siglent SDS800X/1000X/2000X HD"),
        ("TEKTRONIX,MSO64B,000000,CF:91.1CT FV:1.41.55.993", "Tektronix MSO2/4/5/6"),
        ("TEKTRONIX,MSO24,000000,CF:91.1CT FV:1.42", "Tektronix MSO2/4/5/6"),
        ("TEKTRONIX,MSO2024B,C000000,CF:91.1CT FV:v1.56", "Tektronix DPO/MSO2000"),
        ("TEKTRONIX,MSO4104,C000000,CF:91.1CT FV:v2.68", "Tektronix MDO/DPO"),
        ("TEKTRONIX,MDO34,C000000,CF:91.1CT FV:v1.8", "Tektronix MDO/DPO"),
        ("TEKTRONIX,DPO72004C,C000000,CF:91.1CT FV:10.9.1 Build 16", "Tektronix MDO/DPO"),
        ("AGILENT TECHNOLOGIES,DSO-X 2022A,MY00000000,02.43", "Keysight InfiniiVision"),
        ("KEYSIGHT TECHNOLOGIES,DSOX1102G,CN00000000,01.20", "Keysight InfiniiVision"),
        ("AGILENT TECHNOLOGIES,DSO5054A,MY00000000,05.15", "Keysight InfiniiVision"),
        ("Agilent Technologies,DSO90254A,MY00000000,04.50", "Keysight Infiniium"),
        ("KEYSIGHT TECHNOLOGIES,DSOX92004A,MY00000000,06.20", "Keysight Infiniium"),
        ("Keysight Technologies,MXR608A,MY00000000,11.10", "Keysight Infiniium"),
        ("REDPITAYA,INSTR2025,,01-21", "Red Pitaya"),
        ("RIGOL TECHNOLOGIES,DHO1074,HDO1A000000000,00.02.12", "Rigol DHO800/900"),
        ("RIGOL TECHNOLOGIES,DHO4804,HDO4A000000000,00.02.12", "Rigol DHO800/900"),
        ("RIGOL TECHNOLOGIES,MHO98,MHO9A000000000,00.01.00", "Rigol DHO800/900"),
        ("Siglent Technologies,SDS2202X-E,SDS2EC00000000,1.1.19", "Siglent SDS1000X-E"),
        ("Siglent Technologies,SDS1104X-U,SDSAH000000000,2.1.1.1.5", "Siglent SDS1000X-E"),
        ("Siglent Technologies,SDS3104X HD,SDS3H0,4.8.9", "Siglent SDS800X/1000X/2000X HD"),
        ("Teledyne Test Tools,T3DSO3024HD,T0000,1.0", "Siglent SDS800X/1000X/2000X HD"),
        ("TEKTRONIX,DSA72004B,B000000,CF:91.1CT FV:5.3.4", "Tektronix MDO/DPO"),
        ("TEKTRONIX,TDS 2022C,C000000,CF:91.1CT FV:v24.26", "Tektronix TBS/TDS"),
        ("TEKTRONIX,TBS 1052B,C000000,CF:91.1CT FV:v4.06", "Tektronix TBS/TDS"),
        ("Rohde&Schwarz,RTB2004,1333.1005k04/000000,01.210", "Rohde & Schwarz RTB/RTM"),
        ("Rohde&Schwarz,RTM3004,1335.8794k04/000000,01.550", "Rohde & Schwarz RTB/RTM"),
    ],
)
def test_a_model_finds_its_family(identity, family):
    assert dialect_of(identity).family == family


@pytest.mark.parametrize(
    "identity",
    [
        "RIGOL TECHNOLOGIES,DS1102E,DS1EB000000000,00.04.02",
        "Siglent Technologies,SDS2304X,SDS2X000000000,1.2.2.2",
        "TEKTRONIX,TDS 520B,0,CF:91.1CT FV:v4.1e",
        "LECROY,WJ354A,LCRY0000J00000,4.00",
        "LeCroy,WaveAce2024,LCRY0000C00000,5.05",
        "Rohde&Schwarz,RTO,1329.7002k04/000000,4.70",
        "Keysight Technologies,34465A,MY00000000,A.03.00",
    ],
)
def test_a_relative_with_another_dialect_is_not_guessed_at(identity):
    with pytest.raises(SettingError, match="not a supported scope"):
        dialect_of(identity)


@pytest.mark.parametrize(
    ("reply", "value"),
    [("SARA 1.00E+09Sa/s", 1e9), ("C1:VDIV 5.00E-01V", 0.5), ("SANU 3.50E+01pts", 35), ("+8", 8)],
)
def test_a_number_may_have_a_header_and_a_unit(reply, value):
    assert parse_number(reply) == value


@pytest.mark.parametrize(
    "reply",
    [
        *("250", "+250", "250.", "250.000", "0250", "2.5E2", "2.5e+2", "+2.5E+002", ".25E3"),
        *("25000E-002", "2.5 E +2", " 250\r", '"250"', "250 V", "#HFA", "#q372", "#B11111010"),
        *(":CH1:SCALE 250.0E+0", "C1:VDIV 250E+0 V"),
    ],
)
def test_every_spelling_of_a_number(reply):
    assert parse_number(reply) == 250


@pytest.mark.parametrize(
    ("reply", "unit", "value"),
    [("500mV", "V", 0.5), ("2US", "s", 2e-6), ("1.00GSa/s", "Sa/s", 1e9), ("14Mpts", "pts", 14e6)],
)
def test_a_multiplier_is_read_by_its_unit(reply, unit, value):
    assert parse_number(reply, unit) == value


@pytest.mark.parametrize(
    "reply", ["#HZZ", "", "500mV", "1.00GSa/s", "nan", "1e999", "1,2", "1.0E-"]
)
def test_anything_else_is_not_a_number(reply):
    with pytest.raises(ValueError, match="number"):
        parse_number(reply)


def test_rigol_counts_its_origin_in_codes_and_keysight_in_volts():
    preamble = parse_preamble("0,0,1200,1,2.000000e-05,-1.456000e-02,0,4.000000e-02,-75,127")
    assert volts(rigol.decode(preamble, 1200, WIDE), 52, 77) == pytest.approx([0, 1])
    assert volts(keysight.decode(preamble, WIDE), 127, 152) == pytest.approx([-75, -74])


def test_a_short_preamble_is_refused_and_a_zero_interval_is_waited_out():
    with pytest.raises(ValueError, match="10 fields"):
        parse_preamble("0,2,1200,1,2.0")
    with pytest.raises(Unready, match="interval of 0"):
        rigol.decode(parse_preamble("0,2,1000,1,0,0,0,4.0E-03,0,128"), 1000, WIDE)


@pytest.mark.parametrize("order", "<>")
def test_a_lecroy_gain_is_for_a_code(order):
    record = lecroy.decode(descriptor(order), WIDE)
    assert (record.points, record.interval, volts(record, 3)) == (50_000, 2e-9, [1.25])


@pytest.mark.parametrize(
    ("word", "per_division", "one_division"),
    [(0, 30, 30), (0, 7680, 30), (1, 7680, 7680), (0, 127, 30), (0, 255, 30), (1, 32767, 7680)],
)
def test_a_siglent_gain_is_for_a_division_and_without_the_probe(word, per_division, one_division):
    record = siglent.decode(descriptor("<", word, 0.5, per_division, probe=10), 5e4, WIDE)
    assert volts(record, 0, one_division) == pytest.approx([-2.5, 2.5])


@pytest.mark.parametrize("wfid", ['"Ch1, DC coupling, 1.000V/div, 1250 points";', ";", ""])
def test_a_tektronix_description_with_or_without_its_wfid(wfid):
    reply = (
        f'1;8;BIN;RI;INT;LSB;{wfid}1250;Y;LINEAR;"s";320.0E-12;1.5E-12;625;"A";40.0E-3;-25.0;0.5;'
        "TIME;ANALOG;0.0E+0;0.0E+0"
    )
    record = tektronix.decode(1250, *tektronix.parse_description(reply), WIDE)
    assert (record.interval, record.unit) == (320e-12, "A")
    assert volts(record, 0) == pytest.approx([1.5])
    assert record.origin == pytest.approx(1.5e-12 - 625 * 320e-12, abs=1e-18)


@pytest.mark.parametrize(
    ("dtype", "limits"),
    [("u1", (0, 255)), ("i1", (-127, 127)), ("<u2", (255, 65280)), ("<i2", (-32512, 32512))],
)
def test_the_rails_allow_for_a_converter_of_fewer_bits(dtype, limits):
    assert rails(np.dtype(dtype)) == limits


def test_only_a_round_rate_is_restored():
    assert true_interval(2.267574e-05) == true_interval(float(np.float32(1 / 44100))) == 1 / 44100
    assert true_interval(1.234567e-9) == 1.234567e-9
    assert (sharpen(1.23e4, 12_345), sharpen(1.23e4, 100)) == (12_345, 1.23e4)
