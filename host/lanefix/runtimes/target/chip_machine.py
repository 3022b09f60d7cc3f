# Runs on an emulated Pico 2 W as its `machine`. That board's radio chip is not emulated, and its driver would wait
# for ever. So the LED, which hangs on that chip, becomes a plain pin, and Wi-Fi refuses to start.

import sys

import umachine

_PICO_2_LED = 25


class _Pin:
    def __call__(self, name, *arguments, **options):
        return umachine.Pin(_PICO_2_LED if name == "LED" else name, *arguments, **options)

    def __getattr__(self, name):
        return getattr(umachine.Pin, name)


class _Network:
    STA_IF = 0

    class WLAN:
        def __init__(self, *_):
            pass

        def isconnected(self):
            return False

        def active(self, *_):
            raise OSError("the emulated chip has no radio")


Pin = _Pin()
sys.modules["network"] = _Network


def __getattr__(name):
    return getattr(umachine, name)
