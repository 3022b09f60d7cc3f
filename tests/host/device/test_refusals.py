"""What the device commands refuse, and how they say so."""

import os
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest
from serial.tools import list_ports
from tests.firmware.app.casters import make_certificates, serving

from lanefix.device import Console, flash, flashing
from lanefix.device.boards import board_known_as, load_board
from lanefix.device.building import firmware_files
from lanefix.device.ports import find_port
from lanefix.device.relay import PASSWORD_VARIABLE, Relay, caster_settings
from lanefix.errors import InputError
from lanefix.runtimes.session import TARGET_FOLDER

PICO = {
    "platform": "rp2",
    "machine": "Raspberry Pi Pico2 with RP2350",
    "version": (1, 26, 0),
    "mpy": 7942,  # format 6.3 with armv7emsp
    "ulab": True,
    "heap_kb": 470,
}
TEENSY = {
    "platform": "mimxrt",
    "machine": "Teensy 4.1 with MIMXRT1062DVJ6A",
    "version": (1, 24, 0),
    "mpy": 8966,  # format 6.3 with armv7emdp
    "ulab": True,
    "doubles": True,
    "heap_kb": 740,
}


@pytest.mark.parametrize(
    ("difference", "words"),
    [
        ({"ulab": False}, "no ulab; install RPI_PICO2 from https://github.com/v923z/micropython-builder"),
        ({"version": (1, 22, 2)}, "1.22.2 is too old"),
        ({"mpy": 12038}, "runs rv32imc machine code"),
        ({"mpy": 7943}, "another bytecode format"),
        ({"heap_kb": 200}, "200 KB of heap"),
        ({"platform": "esp32"}, "correct --board"),
    ],
)
def test_flash_says_what_a_micropython_lacks(difference, words):
    flashing.check_board("PORT", load_board("rpi_pico2"), PICO)
    with pytest.raises(InputError, match=words):
        flashing.check_board("PORT", load_board("rpi_pico2"), PICO | difference)


@pytest.mark.parametrize("build", [{}, {"mpy": 7942, "doubles": False}], ids=["double", "single"])
def test_a_teensy_of_either_precision_is_accepted_and_can_load_its_files(build):
    board, facts = load_board("teensy41"), TEENSY | build
    flashing.check_board("PORT", board, facts)
    # MPY_FEATURE_ARCH_TEST in MicroPython's py/persistentcode.h: from armv6m, which is 4, up to its own.
    numbers = {code[2] >> 2 for name, code in firmware_files(board).items() if name.endswith(".mpy")} - {0}
    assert numbers and all(4 <= number <= facts["mpy"] >> 10 for number in numbers)


@pytest.mark.parametrize(
    ("ours", "number", "theirs"),
    [("armv7emsp", 6, "armv7em"), ("armv7emdp", 7, "armv7emsp"), ("armv7emsp", 10, "xtensawin"), ("armv7m", 0, "no")],
)
def test_machine_code_that_would_not_load_is_refused(ours, number, theirs):
    board = replace(load_board("teensy41"), architecture=ours)
    with pytest.raises(InputError, match=f"runs {theirs} machine code, not {ours}"):
        flashing.check_board("PORT", board, TEENSY | {"mpy": 774 | number << 10})


def test_doubles_need_a_larger_heap():
    board, facts = load_board("teensy41"), TEENSY | {"heap_kb": 500}
    flashing.check_board("PORT", board, facts | {"doubles": False})
    with pytest.raises(InputError, match="500 KB of heap is free and the rover needs 704 with 64-bit floats"):
        flashing.check_board("PORT", board, facts)


def test_a_board_tells_whether_its_floats_are_doubles(micropython):
    micropython.run((TARGET_FOLDER / "flash_agent.py").read_text())
    float_bytes = micropython.evaluate("__import__('ulab').numpy.zeros(1).itemsize")
    assert micropython.evaluate("_facts()")["doubles"] == (float_bytes == 8)


@pytest.mark.parametrize(
    ("platform", "machine", "name"),
    [
        ("rp2", "Raspberry Pi Pico2 with RP2350", "rpi_pico2"),
        ("rp2", "Raspberry Pi Pico 2 W with RP2350", "rpi_pico2_w"),
        ("esp32", "Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3", "esp32_s3"),
        ("mimxrt", "Teensy 4.1 with MIMXRT1062DVJ6A", "teensy41"),
    ],
)
def test_a_board_is_known_by_the_name_that_micropython_gives_it(platform, machine, name):
    assert board_known_as(platform, machine).name == name


def test_the_port_is_found_only_when_there_is_one_board(monkeypatch):
    ports = [SimpleNamespace(device="mouse", vid=0x046D), SimpleNamespace(device="built-in", vid=None)]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    with pytest.raises(InputError, match="no board found"):
        find_port(None)
    ports.append(SimpleNamespace(device="pico", vid=0x2E8A))
    assert find_port(None) == "pico"
    ports.append(SimpleNamespace(device="teensy", vid=0xF055))
    with pytest.raises(InputError, match="one of pico, teensy"):
        find_port(None)


def test_a_missing_port_a_file_and_a_silent_device_are_told_apart(lanefix, tmp_path):
    (tmp_path / "file").write_text("mine")
    for command in (["flash"], ["console"], ["record", "-o", tmp_path / "out.lfx"]):
        assert "no such port" in lanefix(*command, tmp_path / "gone", status=2)
        assert "not a serial port" in lanefix(*command, tmp_path / "file", status=2)
    assert "exists already" in lanefix("record", tmp_path / "gone", "-o", tmp_path / "file", status=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    ours, theirs = os.openpty()
    with open(ours), open(theirs), pytest.raises(InputError, match="does not answer"):
        Console(os.ttyname(theirs), timeout_s=0.2)


def test_flash_checks_its_files_before_it_touches_the_board(tmp_path, caplog):
    path, port = tmp_path / "given", str(tmp_path / "gone")
    path.write_text("# ours\nrate_hz = 50\n", encoding="utf-16")
    with pytest.raises(InputError, match="given: line 2: rate_hz must be"):
        flash(port, settings=path)
    with pytest.raises(InputError, match="given: not a certificate"):
        flash(port, certificate=path)
    path.write_text("wifi_ssid = Дом", encoding="cp1251")
    with pytest.raises(InputError, match="no such port"):
        flash(port, settings=path)
    assert "save it as UTF-8" in caplog.text
    root, server = make_certificates(tmp_path)
    with pytest.raises(InputError, match="holds 0 root certificates"):
        flash(port, certificate=server)
    with pytest.raises(InputError, match="no such port"):
        flash(port, certificate=root)


def test_emulate_refuses_bad_input(lanefix, tmp_path):
    (tmp_path / "file").write_text("not a recording")
    assert "not a Lanefix recording" in lanefix("emulate", tmp_path / "file", status=2)
    assert "no such folder" in lanefix("emulate", "--card", tmp_path / "file", status=2)
    assert "speed" in lanefix("emulate", "--speed", 1000, status=2)


def test_a_casters_url_gives_its_settings(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "kept apart")
    names = ("host", "port", "mount", "user", "password", "version", "tls")
    for url, expected in (
        ("ntrip://a%40b.invalid:p%2Fw@caster.invalid/M", ("caster.invalid", 2101, "M", "a@b.invalid", "p/w", 2, "off")),
        ("ntrips://me@caster.invalid/M?version=1", ("caster.invalid", 443, "M", "me", "kept apart", 1, "on")),
    ):
        assert tuple(caster_settings(url)[f"caster_{name}"] for name in names) == expected


@pytest.mark.parametrize(
    "url", ["http://u:s3cret@h/M", "ntrip://u:s3cret@h", "ntrip://u:s3cret/x@h/M", "ntrip://u:s3cret%0D%0AX:@h/M", ""]
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(InputError, match="URL") as refusal:
        caster_settings(url)
    assert "s3cret" not in str(refusal.value)


def test_the_relay_warns_of_a_wrong_password(caplog):
    def talk(connection):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.1 401 Unauthorized\r\n\r\n")

    with serving(talk) as port, closing(Relay(f"ntrip://me:s3cret@127.0.0.1:{port}/M")) as relay:
        while not caplog.text:
            assert relay.poll() == b""
    assert "refused the user or password; check the URL's user and password" in caplog.text
