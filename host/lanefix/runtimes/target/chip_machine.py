# Runs on an emulated Pico 2 W as its `machine`. That board's LED hangs on the radio chip, which is not emulated, so
# the name leads to a plain pin. All else is the real module's.

import umachine

_PICO_2_LED = 25


class _Pin:
    def __call__(self, name, *arguments, **options):
        return umachine.Pin(_PICO_2_LED if name == "LED" else name, *arguments, **options)

    def __getattr__(self, name):
        return getattr(umachine.Pin, name)


Pin = _Pin()


def __getattr__(name):
    return getattr(umachine, name)
