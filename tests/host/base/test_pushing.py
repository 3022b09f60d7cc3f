"""`--push` on real sockets, through each thing that can go away."""

import os

import pytest
from tests.firmware.app.bases import epochs_in, position_in
from tests.firmware.app.casters import reserved_port
from tests.host.base.fields import TRUE_M, Receiver, rtklib_caster, scripted_caster, until

from lanefix.base import ComputerBase

WHY_NOT = "LANEFIX_STR2STR names no str2str that takes a base, as RTKLIB's did up to 2.4.3 b33"
RTKLIB = pytest.param(rtklib_caster, marks=pytest.mark.skipif(not os.environ.get("LANEFIX_STR2STR"), reason=WHY_NOT))


@pytest.mark.parametrize("caster", [scripted_caster, RTKLIB])
def test_it_pushes_through_a_wrong_password_a_lost_caster_and_a_lost_receiver(caster, tmp_path, caplog):
    first, second = bytearray(), bytearray()
    with Receiver() as receiver, reserved_port() as port:
        with caster(port, first):
            wrong = f"ntrip://me:wr0ng@127.0.0.1:{port}/ROOF"
            with ComputerBase(receiver.url, at_m=TRUE_M, push=wrong, folder=tmp_path) as base:
                until(base, lambda: "refused the user or password" in base.status()["caster"])
            assert not first and "trying again after 15 s" in caplog.text and "wr0ng" not in caplog.text
            base = ComputerBase(receiver.url, at_m=TRUE_M, push=wrong.replace("wr0ng", "secret"), folder=tmp_path)
            receiver.callback(base.close)
            until(base, lambda: len(first) > 2000)
        until(base, lambda: "trying again" in base.status()["caster"])
        with caster(port, second):
            until(base, lambda: len(second) > 2000)
            receiver.on.clear()
            until(base, lambda: "the receiver has gone" in caplog.text)
            base.wait(1)
            before = len(second)
            receiver.on.set()
            until(base, lambda: len(second) > before + 6000)
            assert base.status()["errors"] == "0"
            base.close()
    assert epochs_in(first)[-1] < epochs_in(second)[0]
    assert epochs_in(second) == sorted(set(epochs_in(second)))
    assert position_in(second) == pytest.approx(TRUE_M, abs=1e-4)
