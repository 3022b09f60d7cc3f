"""Each page's examples run as written, in order, in an empty folder.

Those on real data or on the emulated board are slow, and run only under `make docs`. Those that need a real board or
the reader's own caster are parsed and not run.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from tests.docs.pages import GUIDES, PAGES, ROOT, console_lines_in, examples_in, files_in, name_of
from tests.firmware.app.rig import Rig

from lanefix.cli import main, parser_for
from lanefix.formats.atomic import paths_of

ALL = bool(os.environ.get("LANEFIX_ALL_DOCS"))
DATA = ROOT.parent / "shared" / "data"

STAND_INS = dict.fromkeys(("walk.lfx", "roof.lfx"), ROOT / "tests/host/device/samples/simulated-v1.lfx")
FILE_NAME = re.compile(r"[\w./-]+\.[A-Za-z]\w*|[\w./-]+\.\d\d[a-z]")


def real_file(name):
    """The recording that a page names by its bare name."""
    return None if "/" in name else min(DATA.glob(f"*/{name}"), default=None)


def is_server(args):
    return (args.command == "emulate" or getattr(args, "serve", None) is not None) and not args.seconds


def can_run(example, args, servers):
    """Only the page's own emulator and casters are ever spoken to."""
    names = [name for word in example.words for name in FILE_NAME.findall(word.partition("@")[0])]
    hosts = set(re.findall(r"://(?:[^@/\s]*@)?([^:/\s]+)", example.text))
    if hosts - ({"127.0.0.1"} if servers else set()) or "/dev/" in example.text:
        return False
    if "qemu" in example.words and not os.environ.get("LANEFIX_QEMU_IMAGE"):
        return False
    if args and hasattr(args, "port") and not getattr(args, "export", None):
        ends = args.command == "flash" or args.seconds or vars(args).get("lines")
        return bool(args.port and Path(args.port).is_symlink() and ends)
    if args and is_server(args):
        return ALL
    outputs = paths_of(getattr(args, "output", None) or ())
    wanted = [name for name in names if Path(name) not in outputs and not Path(name).exists()]
    if real := {name: path for name in wanted if (path := real_file(name))}:
        if not (ALL and DATA.is_dir()):
            return False
        for name, path in real.items():
            shutil.copyfile(path, name)  # never a link, through which an example could write
    return True


def start_server(words, stack):
    """Returns once it has said where it listens."""
    server = stack.enter_context(subprocess.Popen([sys.executable, "-m", *words], stdout=subprocess.PIPE))
    stack.callback(server.terminate)
    assert server.stdout.readline(), words
    return server


def runnable(page):
    examples = [one for one in examples_in(page) if one.is_python or one.text.startswith("lanefix ")]
    return [example for example in examples if not example.is_synopsis]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=name_of)
def test_the_examples_run_as_written(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in files_in(page).items():
        Path(name).write_text(text, encoding="utf-8")
    variables, servers, left = {}, [], []
    with ExitStack() as stack:
        for example in runnable(page):
            words = example.words[1:]
            args = None if example.is_python else parser_for(words).parse_args(words)
            if not can_run(example, args, servers):
                left.append(example.text)
                continue
            for name, sample in STAND_INS.items():
                if name in words and name == getattr(args, "output", None):
                    Path(name).unlink(missing_ok=True)
                elif name in example.words and not Path(name).exists():
                    shutil.copy(sample, name)
            if example.is_python:
                exec(example.text, variables)
            elif is_server(args):
                servers.append(start_server(example.words, stack))
            else:
                assert main(words) == 0, f"{example.text}\n{capsys.readouterr().err}"
        assert [server.poll() for server in servers] == [None] * len(servers)
    print("Not run:", *left, sep="\n")
    if len(left) == len(runnable(page)):
        pytest.skip("its examples were parsed, but need a board or `make docs`")


@pytest.mark.parametrize("page", [page for page in GUIDES if console_lines_in(page)], ids=name_of)
def test_a_board_takes_the_console_lines(page, tmp_path_factory):
    for lines in console_lines_in(page):
        rig = Rig(tmp_path_factory.mktemp("flash"))
        assert not rig.hardware.board["wifi"]  # so that no setting can make it connect anywhere
        for line in lines:
            if line.startswith("mark "):
                rig.run_to_fix()
            if line != "reset board":
                assert "@ok" in rig.type("@" + line), line
