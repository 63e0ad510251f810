"""The transport, over each kind of VISA resource that can be had without hardware."""

import socket

import pytest

from sparsescope.drivers import InstrumentError, SettingError, _visa
from sparsescope.drivers.base import Window
from sparsescope.drivers.scpi import Link
from tests.scope import vxi11
from tests.scope.rig import driver, emulator, read_truly


@pytest.mark.parametrize("quirk", ["newlines", "indefinite-block", "no-resample"])
def test_vxi11_reads_each_message_to_its_end(quirk):
    model = "tektronix-mso5" if quirk == "no-resample" else "siglent-sds2000x"
    with emulator(model, quirk) as plain, vxi11.serve(plain.device) as server:
        with driver(server) as scope:
            read_truly(scope, server)
            read_truly(scope, server, range(300_000))
        assert server.interruptions() == 0
        assert server.device.state == "running"


@pytest.mark.parametrize("quirk", ["newlines", "stale-replies"])
def test_a_serial_port(tmp_path, quirk):
    with emulator("lecroy", quirk, link=tmp_path / "scope", points=20_000) as server:
        assert server.resource.startswith("ASRL")
        with driver(server, baud_rate=115_200) as scope:
            assert read_truly(scope, server).costs.stride
    assert not (tmp_path / "scope").is_symlink()


def test_a_backend_that_hides_its_socket(monkeypatch):
    monkeypatch.setattr(_visa, "_backend_socket", lambda _: None)
    with emulator("siglent-sds1000x-e", "newlines") as server, driver(server) as scope:
        read_truly(scope, server)


def test_nagle_is_off_and_a_read_is_one_line():
    with emulator("lecroy") as server, driver(server) as scope:
        read_truly(scope, server)
        assert scope._link._port._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        assert "WFSU SP,1,NP,256,FP,0;C1:WF? DAT1" in server.heard


def test_a_rigol_gets_one_command_a_line_and_the_start_first():
    with emulator("rigol-ds1000z") as server, driver(server) as scope:
        read_truly(scope, server)
    assert not any(";" in line for line in server.heard)
    assert ":WAV:STAR 1|:WAV:STOP 256|:WAV:DATA?" in "|".join(server.heard)


def test_vxi11_through_a_gateway_that_gives_small_pieces():
    with emulator("tektronix-mdo") as plain, vxi11.serve(plain.device, piece=16384) as server:
        with driver(server, download="always") as scope:
            read_truly(scope, server, range(300_000))
        assert server.interruptions() == 0
        assert server.least_timeout() > 10_000  # milliseconds, for each piece afresh


def test_a_late_reply_to_an_optional_query_is_not_taken_for_silence_or_for_the_next():
    with emulator("rigol-ds1000z", "break=3:late") as server:
        link = Link(server.resource, timeout=20.0)
        assert link.optional(lambda: link.ask(":TRIG:STAT?")) == "AUTO"
        assert link.ask(":ACQ:MDEP?") == "300000"
        link.close()


def test_a_closed_port_is_named(free_port):
    with pytest.raises(InstrumentError, match=r"127\.0\.0\.1.*refused"):
        Link(f"TCPIP0::127.0.0.1::{free_port()}::SOCKET")


def test_a_missing_serial_port_is_named(tmp_path):
    with pytest.raises(InstrumentError, match=r"cannot open.*No such file"):
        Link(f"ASRL{tmp_path}/absent::INSTR")


@pytest.mark.parametrize("resource", ["127.0.0.1", "TCPIP0::127.0.0.1::SOCKET::", "scope"])
def test_a_bad_resource_is_a_bad_setting(resource):
    with pytest.raises(SettingError, match="not a VISA resource"):
        Link(resource)


@pytest.mark.parametrize("port", ["http", "99999"])
def test_a_bad_port_is_a_bad_setting(port):
    with pytest.raises(SettingError, match="not a VISA resource"):
        Link(f"TCPIP0::127.0.0.1::{port}::SOCKET")


def test_a_missing_backend_is_a_bad_setting():
    with pytest.raises(SettingError, match="cannot load the VISA backend"):
        Link("TCPIP0::127.0.0.1::1::SOCKET", backend="@absent")


def test_a_driver_that_is_closed_says_so_and_closes_again():
    with emulator("rigol-ds1000z") as server:
        with driver(server) as scope:
            pass
        scope.close()
        with pytest.raises(InstrumentError, match="not connected"):
            scope.arm(Window())


@pytest.mark.parametrize("model", ["siglent-sds1000x-e", "lecroy", "rigol-ds1000z"])
def test_an_old_identity_is_not_taken_to_show_that_commands_can_be_joined(model):
    with emulator(model, "stale-replies", "no-joining") as server, driver(server) as scope:
        read_truly(scope, server)
        assert not any(";" in line for line in server.heard[-20:])
