import signal
import threading
import time

import pytest

from lanefix.device import Emulator


@pytest.mark.usefixtures("wasm")
def test_a_signal_that_another_thread_takes_still_ends_the_wait():
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    sender = threading.Timer(0.2, lambda: signal.pthread_kill(threading.get_ident(), signal.SIGUSR1))
    try:
        with Emulator(blank=True) as board, pytest.raises(KeyboardInterrupt):
            until_s = time.monotonic() + 30
            sender.start()
            board.wait(30)
        assert time.monotonic() < until_s
    finally:
        signal.signal(signal.SIGUSR1, before)
