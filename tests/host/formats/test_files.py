"""Packed files, and the limits past which an input is refused."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import tarfile
import threading
import tracemalloc
import zipfile

import hatanaka
import ncompress
import pytest
from tests.host.formats.samples import epoch_line_3, everything_in, header_3, labelled, rinex_3, save, text_of

from lanefix.errors import InputError
from lanefix.formats import limits, read_observations

PLAIN = text_of(rinex_3()).encode()


def zipped(*members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for at, member in enumerate(members):
            archive.writestr(f"folder/{at}.txt", member)
    return packed.getvalue()


def tarred(member):
    entry = tarfile.TarInfo("site.obs")
    entry.size = len(member)
    return entry.tobuf() + member


PACKINGS = {
    "gzip": gzip.compress,
    "gzip with padding": lambda plain: gzip.compress(plain) + b"\r\n",
    "compress": ncompress.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": zipped,
    "zip with a note": lambda plain: zipped(b"Read me first", plain),
    "Hatanaka": hatanaka.rnx2crx,
    "Hatanaka with CRLF": lambda plain: hatanaka.rnx2crx(plain).replace(b"\n", b"\r\n"),
    "Hatanaka with CR": lambda plain: hatanaka.rnx2crx(plain).replace(b"\n", b"\r"),
    "Hatanaka in UTF-16": lambda plain: hatanaka.rnx2crx(plain).decode().encode("utf-16"),
    "Hatanaka in gzip in zip": lambda plain: zipped(gzip.compress(hatanaka.rnx2crx(plain))),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_packing_is_told_by_content_and_undone(tmp_path, packing):
    packed = save(tmp_path / "download.bin", PACKINGS[packing](PLAIN))
    assert everything_in(packed) == everything_in(save(tmp_path / "plain.gz", PLAIN))


def test_the_members_of_an_archive_make_one_run(tmp_path):
    archive = zipped(text_of(rinex_3([2, 3])), text_of(rinex_3([0, 1])))
    assert everything_in(save(tmp_path / "a.zip", archive)) == everything_in(save(tmp_path / "plain", PLAIN))


def test_a_cut_download_is_read_as_far_as_it_goes(tmp_path, caplog):
    plain = text_of(rinex_3(range(600))).encode()
    packed = gzip.compress(plain)
    epochs = everything_in(save(tmp_path / "cut.gz", packed[: len(packed) // 2]))
    assert 200 < len(epochs) < 400
    assert epochs[:-1] == everything_in(save(tmp_path / "plain", plain))[: len(epochs) - 1]
    assert "cut short" in caplog.text


def test_a_pipe_can_be_read_more_than_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=(PLAIN,), daemon=True)
    writer.start()
    observations = read_observations(pipe)
    assert len(list(observations)) == len(list(observations)) == 4


def test_a_file_that_has_changed_is_read_afresh(tmp_path):
    assert len(everything_in(save(tmp_path / "a", gzip.compress(PLAIN)))) == 4
    assert len(everything_in(save(tmp_path / "a", rinex_3(range(6))))) == 6


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (gzip.compress(b""), "is empty"),
        (gzip.compress(PLAIN)[:20] + bytes(range(200)), "gzip data are damaged"),
        (gzip.compress(PLAIN)[:-8] + bytes(8), "gzip data are damaged: CRC"),
        (gzip.compress(tarred(b"\n" + PLAIN)), "tar archive; unpack it first"),
        (zipped(PLAIN, method=zipfile.ZIP_BZIP2), "zip method other than Deflate"),
        (zipped(PLAIN)[:-30], "zip data are damaged or cut short"),
        (b"<!DOCTYPE html><title>Please log in</title>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS pointer"),
        (b"7z\xbc\xaf\x27\x1c" + bytes(40), "7-Zip"),
        (bytes(range(256)) * 10, "not RINEX, UBX, RTCM 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_gnss_data_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"rover.obs: .*{cause}"):
        read_observations(save(tmp_path / "rover.obs", content))


def test_a_folder_and_a_missing_file_are_named(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_observations(tmp_path)
    with pytest.raises(InputError, match="nowhere: No such file"):
        read_observations(tmp_path / "nowhere")


def _packed_too_deep():
    packed = PLAIN
    for _ in range(limits.MAX_LAYERS + 1):
        packed = gzip.compress(packed)
    return packed


OVER_THE_LIMITS = {
    "a line over the limit": lambda: text_of(header_3()).encode() + b"7" * (20 << 20),
    "an epoch of 999 satellites": lambda: [*header_3(), epoch_line_3(0, 999), *["G01"] * 999],
    "an epoch over the limit": lambda: [*header_3(), epoch_line_3(0, 1), *["G01"] * 2_000_000],
    "no END OF HEADER within": lambda: header_3()[:1] + ["x"] * 2_000_000,
    "255 observation types": lambda: header_3(*[labelled("      " + " C1C" * 13, "SYS / # / OBS TYPES")] * 30),
    "unpacks to more than": lambda: gzip.compress(gzip.compress(bytes(16 << 20)) * 1024),  # 16 GB
    "the limit of 32 MB": lambda: ncompress.compress(bytes(64 << 20)),
    "layers deep": _packed_too_deep,
    "1000 files": lambda: zipped(*[b"x"] * 1001),
}
CAPPED = """
import resource, sys
from lanefix.errors import InputError
from lanefix.formats import read_observations
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + (48 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
for path in sys.argv[1:]:
    try:
        list(read_observations(path))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set from /proc")
def test_past_each_limit_the_refusal_is_quick_and_under_a_memory_cap(tmp_path):
    paths = [save(tmp_path / str(at), make()) for at, make in enumerate(OVER_THE_LIMITS.values())]
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, check=True)
    for path, cause, message in zip(paths, OVER_THE_LIMITS, done.stdout.splitlines(), strict=True):
        assert message.startswith(f"{path}: ") and cause in message


def test_a_file_five_times_as_long_takes_no_more_memory_to_read(tmp_path):
    def peak_bytes(epochs):
        path = save(tmp_path / str(epochs), rinex_3([at / 4 for at in range(epochs)]))
        tracemalloc.start()
        try:
            assert sum(1 for _ in read_observations(path)) == epochs
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(7500) < 1.2 * peak_bytes(1500)
