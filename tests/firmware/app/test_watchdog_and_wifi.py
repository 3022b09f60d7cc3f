"""The parts that need `machine` and `network`, against stand-ins that behave as MicroPython documents."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from tests.firmware.app.casters import FRAME, GGA

from lanefix_rover import app
from lanefix_rover.app.settings import Settings
from lanefix_rover.solution import Solution


@pytest.fixture
def machine(monkeypatch):
    monkeypatch.setitem(sys.modules, "machine", MagicMock())
    return sys.modules["machine"]


def module(name):
    return runpy.run_path(str(Path(app.__path__[0], name)))


def test_the_watchdog_starves_only_when_the_main_loop_hangs(machine):
    watchdog = module("watchdog.py")["Watchdog"](-1)
    tick, feed = machine.Timer().init.call_args.kwargs["callback"], machine.WDT().feed

    def feeds_in(seconds):
        feed.reset_mock()
        for _ in range(seconds):
            tick(None)
        return feed.call_count

    assert feeds_in(100) == 100  # at the REPL
    watchdog.expect()
    assert feeds_in(100) == 30
    watchdog.expect()
    watchdog.release()
    assert feeds_in(100) == 100


def test_the_watchdog_reports_a_stall_once_after_three_whole_seconds(machine):
    watchdog = module("watchdog.py")["Watchdog"](-1)
    tick, watchdog.on_stall = machine.Timer().init.call_args.kwargs["callback"], MagicMock()
    for _ in range(50):  # at the REPL
        tick(None)
    watchdog.expect()
    calls = [(tick(None), watchdog.on_stall.call_count)[1] for _ in range(40)]
    assert calls == [0] * 3 + [1] * 37


@pytest.fixture
def wifi(machine, monkeypatch):
    """Makes a WifiCaster, whose network and connection are mocks."""
    wlan, connection = MagicMock(), MagicMock()
    wlan.isconnected.return_value = False
    connection().write.side_effect, connection().read.side_effect = len, [b"ICY 200 OK\r\n" + FRAME, None, None]
    connection.reset_mock()
    network = SimpleNamespace(WLAN=lambda _: wlan, STA_IF=0, STAT_WRONG_PASSWORD=-3, STAT_NO_AP_FOUND=-2)
    monkeypatch.setitem(sys.modules, "network", network)
    monkeypatch.setitem(sys.modules, "lanefix_rover.app.sockets", SimpleNamespace(Connection=connection))

    def make(tls="off"):
        settings = Settings()
        for name, text in (("wifi_ssid", "Farm"), ("wifi_password", "s3cret"), ("caster_tls", tls)):
            settings.set(name, text)
        return (
            module("wifi_caster.py")["WifiCaster"](settings, "/", module("wifi.py")["Wifi"](settings)),
            wlan,
            connection,
        )

    return make


@pytest.mark.parametrize(("code", "remedy"), [(-3, "check wifi_password"), (-2, "check wifi_ssid")])
def test_a_failed_join_names_its_remedy_and_is_tried_again(wifi, code, remedy):
    caster, wlan, connection = wifi()
    wlan.status.return_value = code
    assert not any(caster.poll(now_ms) for now_ms in range(0, 50_000, 1000))
    assert remedy in caster.status
    assert [call.args for call in wlan.connect.call_args_list] == [("Farm", "s3cret")] * 3
    assert not connection.called


def test_tls_waits_for_the_date_from_the_receiver_and_a_lost_network_is_joined_again(wifi, machine):
    caster, wlan, connection = wifi("on")
    caster.poll(0)
    wlan.isconnected.return_value = True
    caster.poll(1)
    assert "waiting for the date" in caster.status
    assert not connection.called
    caster.locate(Solution(2369, 303_000_000), GGA)
    assert machine.RTC().datetime.call_args.args[0] == (2025, 6, 4, 0, 12, 10, 0, 0)
    assert (caster.poll(2) + caster.poll(3), caster.status) == (FRAME, "connected")
    wlan.isconnected.return_value = False
    caster.poll(4)
    assert (connection().close.call_count, wlan.connect.call_count) == (1, 2)
