"""Stake-out: name a point at the console, and be told once a second which way to go.

Install it with: lanefix flash --user examples/stake_out.py
"""

from lanefix_rover.place import Place
from lanefix_rover.solution import FIXED, Solution

NEAR_M = 0.02  # close enough to drive the stake in

target: "Place | None" = None
has_height = False
told_s = -1


def stake(text: str) -> str:
    global target, has_height
    words = text.replace(", ", " ").split()
    if words == ["off"]:
        target = None
        return "stake-out is off"
    if len(words) not in (2, 3):
        raise ValueError("write: stake LATITUDE LONGITUDE [ELLIPSOIDAL HEIGHT], or stake off")
    target, has_height = Place(words[0], words[1], words[2] if len(words) == 3 else 0), len(words) == 3
    return "going to %s, %s" % (words[0], words[1])


def on_solution(solution: Solution) -> None:
    global told_s
    if not target or solution.tow_ms // 1000 == told_s:
        return
    told_s, offset_m = solution.tow_ms // 1000, solution.offset_m(target)
    if solution.quality != FIXED or not offset_m:
        print("stake: no fix")
        return
    east, north, up = offset_m  # from the target to the rover, so the way to go is the opposite
    way = "%.3f m %s, %.3f m %s" % (
        abs(north),
        "south" if north > 0 else "north",
        abs(east),
        "west" if east > 0 else "east",
    )
    if has_height:
        way += ", %.3f m %s" % (abs(up), "down" if up > 0 else "up")
    print("stake: %s %s" % ("here, but for" if east * east + north * north < NEAR_M**2 else "go", way))


COMMANDS = (("stake LAT LON [H]|off", "guide to a point", stake),)
