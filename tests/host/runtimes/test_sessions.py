import pytest

from lanefix.errors import InputError, MicroPythonError
from lanefix.runtimes import compile_firmware, start


def test_globals_bytes_and_files_get_across(micropython):
    micropython.run("def twice(data):\n    return bytes(data) * 2")
    every_byte = bytes(range(256)) * 20
    assert micropython.call("twice", every_byte) == every_byte * 2
    micropython.put("sample.bin", every_byte)
    assert micropython.evaluate("sum(open('/lanefix/sample.bin', 'rb').read())") == sum(every_byte)
    assert micropython.evaluate("__import__('sys').implementation.name") == "micropython"


def test_an_exception_brings_its_traceback_and_the_session_goes_on(micropython):
    with pytest.raises(MicroPythonError, match=r"(?s)lanefix_models\.gpstime.*TypeError"):
        micropython.run("from lanefix_models import gpstime\ngpstime.diff_ms('noon', 1)")
    assert micropython.evaluate("gpstime.diff_ms(5, 604_799_999)") == 6


def test_a_hang_ends_at_the_timeout(wasm):
    wasm.timeout_s = 0.3
    with pytest.raises(MicroPythonError, match="gave no answer"):
        wasm.run("while True: pass")


def test_the_cortex_m_has_short_floats_and_counts_instructions(qemu):
    assert qemu.evaluate("16777216.0 + 1.0 == 16777216.0")
    qemu.run("""
        import micropython, time
        @micropython.asm_thumb
        def spin(r0):
            label(again)
            sub(r0, 1)
            bne(again)
        began = time.ticks_us()
        spin(1_000_000)
        spent = time.ticks_diff(time.ticks_us(), began)
    """)
    assert qemu.evaluate("spent") * 1000 == pytest.approx(2_000_000, rel=0.01)


@pytest.mark.parametrize(
    ("architecture", "kernels", "endings"),
    [("armv7emsp", "viper", {"_viper"}), ("xtensawin", "tuned", {"_viper"}), (None, "tuned", set())],
)
def test_a_processor_gets_only_the_kernels_that_it_can_load(architecture, kernels, endings):
    names = compile_firmware(architecture, kernels)
    assert {ending for ending in ("_viper", "_thumb") if any(f"{ending}.mpy" in name for name in names)} == endings


def test_an_unknown_runtime_is_named():
    with pytest.raises(InputError, match="qmeu: neither a runtime"):
        start("qmeu")


def test_a_missing_image_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setenv("LANEFIX_QEMU_IMAGE", str(tmp_path / "gone.elf"))
    with pytest.raises(InputError, match="gone.elf: no such file"):
        start("qemu")
