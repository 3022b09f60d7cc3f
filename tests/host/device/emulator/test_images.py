"""Which files the chip takes as an image, and a small one that runs on it."""

import random

import pytest
import serial
from tests.host.device.emulator import chip

from lanefix.device import Emulator
from lanefix.simulate import Scenario

SOUND = chip.uf2(chip.image())
REFUSED = {
    "empty": (b"", "is not an image for the RP2350's Arm cores"),
    "noise": (random.Random(0).randbytes(10_000), "is not an image"),
    "hex": (b":0200000460009A\r\n" * 99, "is not an image"),
    "risc-v bin": (chip.image(chip.FOR_RISC_V), "is for the RISC-V cores"),
    "risc-v uf2": (chip.uf2(chip.image(chip.FOR_RISC_V), chip.RP2350_RISC_V), "is for the RISC-V cores"),
    "first pico": (chip.uf2(bytes(512), chip.RP2040), "is for the RP2040"),
    "other chip": (chip.uf2(bytes(512), 0xC47E5767), "is for another chip"),
    "cut in a block": (SOUND[:-100], "is cut short"),
    "cut between blocks": (SOUND[:-512], "is cut short"),
    "damaged": (SOUND[:-4] + bytes(4), "is damaged"),
    "cut bin": (chip.image(info=chip.info_list(ends_at=9000)), "is cut short"),
    "cut before its info": (chip.image(info=chip.info_list())[:-40], "is cut short"),
    "small disk": (chip.image(info=chip.info_list()) + b"Pico2 with", "its file system of 64 KB is too small"),
    "no micropython": (SOUND, "is not MicroPython for a Pico 2"),
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_file_that_the_chip_cannot_run_is_refused_with_the_cause(lanefix, tmp_path, content, cause):
    (tmp_path / "image.uf2").write_bytes(content)
    assert f"image.uf2: {cause}" in lanefix("emulate", "--image", tmp_path / "image.uf2", "--seconds", 1, status=2)


def test_an_image_that_crashes_is_named(lanefix, tmp_path):
    (tmp_path / "bad.bin").write_bytes(chip.image(code=(0x2005, 0x0740, 0x6800)))  # reads 0xa0000000, where nothing is
    assert "bad.bin: crashed on the" in lanefix("emulate", "--blank", "--image", tmp_path / "bad.bin", status=2)


def test_a_missing_image_is_named(lanefix, tmp_path):
    assert "none.uf2: No such file" in lanefix("emulate", "--image", tmp_path / "none.uf2", status=2)


@pytest.mark.parametrize(("content", "compiler"), [(SOUND, "cc"), (chip.image(), "false")], ids=["uf2", "bin"])
def test_an_image_boots_and_answers_on_the_link_with_or_without_a_compiler(
    tmp_path, monkeypatch, caplog, content, compiler
):
    monkeypatch.setenv("CC", compiler)
    (tmp_path / "image").write_bytes(content)
    with (
        Emulator(Scenario(duration_s=1), image=tmp_path / "image", blank=True) as board,
        serial.Serial(board.link_port, timeout=120) as link,
    ):
        link.write(b"HAL" * 50)
        assert link.read(150) == b"IBM" * 50
    assert ("could not compile the accelerator" in caplog.text) == (compiler == "false")
