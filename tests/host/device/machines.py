"""Other people's programs on an emulated board's USB port. The tests of both emulated boards use these."""

import json
import math
import os
import random
import re
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack

import pytest
import serial
from pyproj import Transformer
from tests.firmware.app.casters import reserved_port, running
from tests.host.device.boards import mpremote, wait_for

from lanefix.device import Console

GPSD = shutil.which("gpsd", path=os.environ["PATH"] + ":/usr/sbin")
needs_gpsd_and_str2str = pytest.mark.skipif(not (GPSD and shutil.which("str2str")), reason="gpsd or RTKLIB is missing")

OUTPUTS = {
    "NMEA": ("set sentences GGA,RMC,VTG,GST,GSA,GSV,ZDA",),
    "UBX": ('set sentences ""', "set ubx NAV-PVT"),
    "both": ("set ubx NAV-PVT,NAV-HPPOSLLH",),
}
DIFFERENTIAL, RTK_FIXED = 2, 3  # as gpsd numbers them


def best_status(output):
    """gpsd 3.22, of Debian 12, reads no RTK flag in any UBX message. There GGA must say it."""
    version = re.search(r"(\d+)\.(\d+)", subprocess.run([GPSD, "-V"], capture_output=True, text=True).stdout)
    return DIFFERENTIAL if output == "UBX" and tuple(map(int, version.groups())) < (3, 25) else RTK_FIXED


def gpsd_beside_str2str(board, output, folder):
    """gpsd's reports of a fix and the sky, with its probes on, while str2str writes to the same port."""
    with Console(board.port, timeout_s=120) as console:
        for line in (*OUTPUTS[output], "set nmea_usb on"):
            console.command(line)
    environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/none", "GPSD_SHM_KEY": "0x4c4658"}
    caster, quiet = board.ntrip_url.removeprefix("ntrip://"), {"stderr": subprocess.DEVNULL, "cwd": folder}
    with ExitStack() as stack:
        # As a serial port, str2str would read from it too, and take bytes from gpsd. As a file it only writes.
        stack.enter_context(running(["str2str", "-in", f"ntrip://{caster}", "-out", f"file://{board.port}"], **quiet))
        port, client = stack.enter_context(reserved_port()), stack.enter_context(socket.socket())
        stack.enter_context(running([GPSD, "-N", "-n", "-S", port, board.port], env=environment, **quiet))
        deadline_s = time.monotonic() + 240
        while client.connect_ex(("127.0.0.1", port)) and time.monotonic() < deadline_s:
            time.sleep(0.05)
        client.settimeout(120)
        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
        fixes, sky, wanted = [], [], best_status(output)
        for report in map(json.loads, client.makefile()):
            if report["class"] == "TPV" and report.get("status") == wanted:
                fixes.append(report)
            if report["class"] == "SKY":  # gpsd 3.25 also reports the sky after each system's GSV
                sky = max(sky, report.get("satellites", []), key=len)
            if len(fixes) >= 20 and sky:
                break
            assert time.monotonic() < deadline_s, report
    with Console(board.port, timeout_s=120) as console:
        return fixes[-1], sky, console.status()


def assert_gpsd_has_the_rover(board, output, folder, simulation):
    fix, sky, status = gpsd_beside_str2str(board, output, folder)
    ecef_m = Transformer.from_crs(4979, 4978).transform(fix["lat"], fix["lon"], fix["altHAE"])
    assert math.dist(ecef_m, simulation.rover.position_m[0]) < 0.05
    seen = [one for one in sky if one["ss"] > 20 and 0 < one["el"] <= 90]
    assert len(seen) >= 16
    assert sum(one["used"] for one in seen) >= 10
    assert (status["fix"], status["errors"], "from the host" in status["corrections"]) == ("fixed", "0", True)
    assert output == "NMEA" or not status["ubx requests"].endswith(" 0 on USB")


def pour_noise(board, size):
    """Random bytes on the USB port of a rover that has a fix. Returns its status before and after."""
    with Console(board.port, timeout_s=120) as console:
        before = wait_for(console, "fix", "fixed")
    with serial.Serial(board.port) as port:
        port.write(random.Random(1).randbytes(size))
    with Console(board.port, timeout_s=900) as console:
        return before, console.status()


def assert_people_and_tools_get_the_board(board):
    for keys in (b"\x03", b"\x15repl\r"):
        Console(board.port, timeout_s=120).close()
        with serial.Serial(board.port, timeout=120) as terminal:
            terminal.write(keys)
            assert terminal.read_until(b">>> ").endswith(b">>> ")
            terminal.write(b"\x04")
            assert terminal.read_until(b"type help").endswith(b"type help")
    assert mpremote(board.port, "exec", "print(6 * 7)").split() == ["42"]
