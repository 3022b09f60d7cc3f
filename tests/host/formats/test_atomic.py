"""Output appears whole or not at all."""

import os
import signal
import subprocess
import sys

import pytest

from lanefix.errors import InputError
from lanefix.formats.atomic import atomic_write

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links and limits")

# Writes solutions without end, and says when some have reached the disk. An argument limits the size of files.
ENDLESS = """
import itertools, resource, signal, sys
from lanefix.errors import InputError
from lanefix.formats.solutions import write_solutions
from lanefix_rover.solution import FIXED, Solution
signal.signal(signal.SIGINT, signal.default_int_handler)
for size in map(int, sys.argv[2:]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
def solutions():
    for count in itertools.count():
        if count == 1000:
            print("writing", flush=True)
        solution = Solution(2300, count)
        solution.quality, solution.ecef_01mm = FIXED, (63_781_370_000, 0, 0)
        yield solution
try:
    write_solutions(sys.argv[1], solutions())
except InputError as error:
    print(error)
"""


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.pos"
    path.write_text("yesterday's work")
    return path


@posix_only
def test_ctrl_c_leaves_earlier_output_whole_and_no_draft(earlier):
    command = [sys.executable, "-c", ENDLESS, earlier]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as writer:
        assert writer.stdout.readline() == "writing\n"
        writer.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in writer.stderr.read()
    assert earlier.read_text() == "yesterday's work"
    assert list(earlier.parent.iterdir()) == [earlier]


@posix_only
def test_a_full_disk_is_named_and_leaves_earlier_output_whole(earlier):
    done = subprocess.run([sys.executable, "-c", ENDLESS, earlier, "20000"], capture_output=True, text=True, check=True)
    assert done.stdout.startswith(f"{earlier}: cannot be written: ")
    assert earlier.read_text() == "yesterday's work"
    assert list(earlier.parent.iterdir()) == [earlier]


@posix_only
def test_a_finished_file_keeps_the_link_to_it_and_its_permissions(earlier):
    earlier.chmod(0o640)
    (link := earlier.with_name("latest.pos")).symlink_to(earlier)
    with atomic_write(link) as stream:
        stream.write("new")
    assert link.is_symlink() and earlier.read_text() == "new"
    assert earlier.stat().st_mode & 0o777 == 0o640


@posix_only
def test_an_input_is_never_overwritten_under_another_name(earlier):
    (alias := earlier.with_name("alias.pos")).hardlink_to(earlier)
    with pytest.raises(InputError, match="is also an input"), atomic_write(alias, inputs=[earlier]):
        pass


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("missing/out.pos", "folder does not exist")])
def test_a_place_that_cannot_hold_a_file_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), atomic_write(tmp_path / name):
        pass


@posix_only
def test_a_protected_file_is_not_replaced_by_root_or_through_a_link(earlier):
    before = earlier.read_bytes()
    earlier.chmod(0o444)
    (link := earlier.with_name("latest.pos")).symlink_to(earlier)
    for path in (earlier, link):
        with pytest.raises(InputError, match="read-only"), atomic_write(path) as file:
            file.write("new")
    assert earlier.read_bytes() == before
