import math
import random

from lanefix_models import fixedpoint

ANGLES = [random.Random(seed).randrange(-20 << 64, 20 << 64) for seed in range(300)] + [0, fixedpoint.PI, -1]
SQUARES = [0, 1, 2, 3, 4, 10**30 - 1, 10**30] + [random.Random(bits).getrandbits(bits) for bits in range(1, 127)]


def assert_sines(pairs):
    for angle, (sin, cos) in zip(ANGLES, pairs, strict=True):
        assert abs(sin / 2**44 - math.sin(angle / 2**64)) < 2e-12
        assert abs(cos / 2**44 - math.cos(angle / 2**64)) < 2e-12


def test_sines_match_the_math_library():
    assert_sines(map(fixedpoint.sin_cos, ANGLES))


def test_sines_hold_in_micropython(micropython):
    micropython.run("from lanefix_models.fixedpoint import sin_cos")
    assert_sines(micropython.evaluate(f"[sin_cos(angle) for angle in {ANGLES}]"))


def test_square_roots_round_down_from_any_guess():
    for guess in (0, 1, 10**20):
        assert [fixedpoint.isqrt(n, guess) for n in SQUARES] == [math.isqrt(n) for n in SQUARES]
