import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from lanefix_rover.app import settings_file
from lanefix_rover.app.setting_rules import TABLE
from lanefix_rover.app.settings import Settings
from lanefix_rover.wire.decimals import format_decimal, parse_decimal

SAMPLE = Path(__file__).parent / "samples" / "settings-v1.txt"
TYPED = 'version = 1\n# the mower\n\nRate_Hz=5 # Hz\n  wifi_ssid = Café #2  \nwifi_password = " a#b=c " # x\n'


def made(**values):
    result = Settings()
    for name, text in values.items():
        result.set(name, text)
    return result


def loaded(folder):
    result = Settings()
    return result, settings_file.load(f"{folder}/", result)


def test_the_stored_sample_of_version_1_still_opens():
    stored = Settings()
    assert settings_file.parse(SAMPLE.read_bytes(), stored) == []
    assert len(stored.changed) == 28
    assert stored["rate_hz"] == 5
    assert stored["sentences"] == ["GGA", "VTG"]
    assert (stored["antenna_height_m"], stored["antenna_east_m"], stored["antenna_north_m"]) == (18005, -2500, 1000)
    assert (stored["wifi_ssid"], stored["wifi_password"]) == ("Hof Süd", " not = a # real one ")
    assert (stored["caster_host"], stored["caster_port"], stored["caster_tls"]) == ("caster.invalid", 443, "on")
    assert stored.engine_options() == {
        "systems": "GE",
        "elevation_mask_deg": 12,
        "cn0_mask_dbhz": 30,
        "max_age_s": 20,
        "base_ecef_01mm": (43312970001, 5675560002, 46331340003),
        "week_hint": 2369,
    }


def test_micropython_reads_and_writes_the_sample_alike(micropython):
    utf16 = SAMPLE.read_text(encoding="utf-8").encode("utf-16")
    micropython.run("from lanefix_rover.app import settings, settings_file\ns = settings.Settings()")
    assert micropython.evaluate(f"settings_file.parse({utf16!r}, s)") == []
    assert micropython.evaluate("settings_file.render(s)") == SAMPLE.read_bytes()
    assert micropython.evaluate("s['base_position']") == (43312970001, 5675560002, 46331340003)
    assert micropython.evaluate(r"settings_file.parse(b'wifi_ssid=Zo\xeb', s), s['wifi_ssid'].encode()") == (
        [],
        "Zoë".encode(),
    )


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"])
def test_settings_saved_by_windows_editors_read_the_same(encoding, line_end):
    text = "\ufeff" * (encoding == "utf-16-be" and line_end != "\n") + TYPED.replace("\n", line_end) + "\x1a"
    result = Settings()
    assert settings_file.parse(text.encode(encoding), result) == []
    assert result.changed == {"rate_hz": "5", "wifi_ssid": "Café #2", "wifi_password": " a#b=c "}


def test_a_word_processors_quotes_and_the_windows_code_page_are_understood(micropython):
    password = bytes(range(128, 160)).decode("cp1252", "ignore")
    content = f"wifi_ssid = “My network” # home\r\nwifi_password = {password}\r\n".encode("cp1252")
    micropython.run("from lanefix_rover.app import settings, settings_file\ns = settings.Settings()")
    assert micropython.evaluate(f"settings_file.parse({content!r}, s)") == []
    assert micropython.evaluate("s['wifi_ssid'], s['wifi_password'].encode()") == ("My network", password.encode())


@pytest.mark.parametrize("place", [(46.877, 7.465, 956.3), (-35.316, 149.01, 799.9), (-33.1, -70.6, -20), (0, 0, 0)])
def test_a_base_may_be_typed_as_latitude_longitude_and_height(place):
    expected_m = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(*place)
    position = made(base_position="{}, {} {}".format(*place))["base_position"]
    assert [part / 10_000 for part in position] == pytest.approx(expected_m, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("rate_hz", "3"),
        ("sentences", "GGA,GLL"),
        ("ubx", "NAV-PVT,NAV-SOL"),
        ("antenna_height_m", "1,8"),
        ("antenna_height_m", "nan"),
        ("antenna_height_m", "1800"),
        ("antenna_height_m", "-"),
        ("systems", ""),
        ("max_age_s", "-1"),
        ("max_age_s", "²"),
        ("base_position", "4331297,567556"),
        ("base_position", "433129,56755,463313"),
        ("base_position", "95,7,100"),
        ("date", "2025-02-30"),
        ("date", "04/06/2025"),
        ("wifi_ssid", "é" * 17),
        ("caster_host", "http://caster.invalid"),
        ("caster_mount", "A HTTP/1.0"),
        ("caster_user", "a\r\nX-Header: b"),
        ("caster_password", "s3cret" * 20),
    ],
)
def test_a_bad_value_is_refused_with_what_is_expected_and_changes_nothing(name, text):
    result = Settings()
    with pytest.raises(ValueError, match=f"^{name} must be ") as refusal:
        result.set(name, text)
    assert "s3cret" not in str(refusal.value)
    assert (result.changed, result[name]) == ({}, Settings()[name])


def test_passwords_are_never_shown():
    secret = made(wifi_password="s3cret", caster_password="s3cret")
    assert "s3cret" not in repr([secret.shown(row[0]) for row in TABLE]) + repr(secret.public())
    assert "s3cret" not in repr(settings_file.parse(b"wifi_password s3cret\ns3cret = 1", secret))


def test_a_bad_line_is_named_the_others_apply_and_saving_keeps_the_file(tmp_path):
    content = b"rate_hz = 7\nmax_age_s = 9\nrate = 1\n"
    (tmp_path / settings_file.NAME).write_bytes(content)
    result, complaints = loaded(tmp_path)
    assert [complaint[:7] for complaint in complaints] == ["line 1:", "line 3:"]
    assert result.changed == {"max_age_s": "9"}
    settings_file.save(f"{tmp_path}/", result)
    assert (tmp_path / f"{settings_file.NAME}.bad").read_bytes() == content
    assert loaded(tmp_path)[1] == []


def test_the_version_may_be_quoted_like_any_other_value():
    result = Settings()
    assert settings_file.parse(b'version = "1"  # of this file\nrate_hz = "5"', result) == []
    assert result["rate_hz"] == 5


@pytest.mark.parametrize(
    ("content", "cause"), [(b"version = 2\nrate_hz = 5", "version"), (b"rate_hz = 5" + b"\n" * 9000, "longer")], ids=len
)
def test_a_newer_or_huge_file_is_refused(content, cause):
    result = Settings()
    assert cause in settings_file.parse(content, result)[0]
    assert result.changed == {}


def test_a_power_cut_at_any_byte_of_a_save_leaves_the_old_settings(tmp_path):
    settings_file.save(f"{tmp_path}/", made(max_age_s="11"))
    new = settings_file.render(made(max_age_s="111"))
    for length in range(len(new) + 1):
        (tmp_path / f"{settings_file.NAME}.new").write_bytes(new[:length])
        result, complaints = loaded(tmp_path)
        assert (result["max_age_s"], complaints) == (11, [])


def test_a_power_cut_within_a_rename_on_fat_leaves_the_new_settings(tmp_path, monkeypatch):
    def remove_then_fail(_, target):
        os.remove(target)
        raise KeyboardInterrupt

    settings_file.save(f"{tmp_path}/", made(max_age_s="11"))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "rename", remove_then_fail)
        settings_file.save(f"{tmp_path}/", made(max_age_s="111"))
    assert loaded(tmp_path)[0]["max_age_s"] == 111


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.sampled_from([row[0] for row in TABLE]), st.text(max_size=30) | st.text('0123456789-+., "', max_size=30))
def test_whatever_is_accepted_survives_saving(name, text):
    before, after = Settings(), Settings()
    try:
        before.set(name, text)
    except ValueError as error:
        assert str(error).startswith(name)
    assert settings_file.parse(settings_file.render(before), after) == []
    assert after[name] == before[name]


def test_decimals_keep_every_digit():
    assert parse_decimal("-6378137.00005", 4) == -63781370001
    assert parse_decimal(".5", 4) == 5000
    assert [format_decimal(value, 4) for value in (-1, 0, 63781370001)] == ["-0.0001", "0.0000", "6378137.0001"]


def test_the_manual_gives_every_setting_with_its_default():
    pages = [Path(__file__).resolve().parents[3] / "docs/reference" / name for name in ("console.md", "base.md")]
    tables = [page.read_text(encoding="utf-8").split("## Settings")[1].split("\n##")[0] for page in pages]
    rows = [line.split("|") for table in tables for line in table.splitlines() if line[:3] == "| `"]
    assert [(row[1].strip(" `"), row[2].strip(" `")) for row in rows] == [row[:2] for row in TABLE]
