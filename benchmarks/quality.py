"""The firmware engine on the recorded sets: fixes beside RTKLIB's, and Liu's windows."""

import argparse
import sys
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.decoded import decode, listing, solve
from benchmarks.scoring import Score, Tally, percent, pooled
from benchmarks.study import arguments, for_each_set, publish
from benchmarks.targets import Figure, print_figures

Scores = dict[str, Score]

# Targets with restarts, in per cent: of epochs with a right fix, and of Liu's windows with a fix.
_LEAST_RIGHT = {
    "mosaic-drive-5km": 95,
    "lg69t-walk": 60,
    "forest-static-560m": 25,
    "hawaii-20km": 55,
    "netherlands-35km": 85,
    "netherlands-48km": 80,
}
_LEAST_WINDOWS = {"hawaii-20km": 70, "netherlands-35km": 90, "netherlands-48km": 90}
_MOST_WRONG = {"lg69t-walk": 1}
_LIU_WINDOW_S = 900


def measure(name: str) -> tuple[Score, Score | None]:
    """A set's unbroken run, and its run with restarts if it is long enough for them."""
    run = decode(name)
    return Score(run, solve(run)), Score(run, solve(run.restarting())) if run.restart_s else None


def matches(score: Score, peer: dict[str, float], judge_errors: bool) -> bool:
    """Whether a run is about as good as RTKLIB's, or better, in every column."""
    across_mm, up_mm = score.rms_mm()
    near = across_mm <= 1.2 * peer["h_mm"] + 3 and up_mm <= 1.2 * peer["v_mm"] + 5
    often = round(score.tally.right_percent, 1) >= peer["right"] - 1
    return often and round(score.tally.wrong_percent, 2) <= max(peer["wrong"], 0.1) and (near or not judge_errors)


def fixes(scores: Scores, mode: str, write: bool) -> Iterator[Figure]:
    """Right and wrong fixes beside RTKLIB's. The mode is "run" or "restart"."""
    sets, peers, rows, theirs = listing(), listing("rtklib.toml"), [], {}
    for name, score in scores.items():
        ours, peer = score.tally, peers[name][mode]
        right = ours.epochs * peer["right"] / 100
        count = round(right / (1 - peer["wrong"] / 100)) if right else 0
        theirs[name] = Tally(ours.epochs, count, count * peer["wrong"] / 100)
        across_mm, up_mm = score.rms_mm()
        errors = [f"{across_mm:.1f} / {peer['h_mm']}", f"{up_mm:.1f} / {peer['v_mm']}"]
        shares = [f"{ours.right_percent:.1f} / {peer['right']}", f"{ours.wrong_percent:.2f} / {peer['wrong']:.2f}"]
        size = sets[name]["restart_s"] if mode == "restart" else ours.epochs
        moving = "truth_track" in sets[name]
        holds = matches(score, peer, judge_errors=not moving and peer["right"] >= 10)
        rows.append([name, str(size), *shares, *(["", ""] if moving else errors), "yes" if holds else "**no**"])
        for stretch in score.wrong_stretches():
            print(f"wrong: {name}, {mode}: {stretch}", file=sys.stderr)
        if mode == "restart" and name in _LEAST_RIGHT:
            yield Figure(f"{name}, restarts: right fixes", ours.right_percent, "%", at_least=_LEAST_RIGHT[name])
        if mode == "restart" and name in _MOST_WRONG:
            yield Figure(f"{name}, restarts: wrong fixes", ours.wrong_percent, "%", at_most=_MOST_WRONG[name])
    yield Figure(f"{mode}: sets that fall short of RTKLIB", sum(row[-1] != "yes" for row in rows), at_most=0)
    moving_sets = [name for name in scores if "truth_track" in sets[name]]
    groups = {"Moving": moving_sets, "Standing": [name for name in scores if name not in moving_sets], "All": [*scores]}
    for label, names in groups.items():
        ours, peer_total = pooled(scores[name].tally for name in names), pooled(theirs[name] for name in names)
        right_cell = f"{ours.right_percent:.1f} / {peer_total.right_percent:.1f}"
        wrong_cell = f"{ours.wrong_percent:.2f} / {peer_total.wrong_percent:.2f}"
        rows.append([f"**{label}**", "" if mode == "restart" else str(ours.epochs), right_cell, wrong_cell, "", "", ""])
    heads = ["Set", "Every, s" if mode == "restart" else "Epochs", "Right, %", "Wrong, %", "Across, mm", "Up, mm"]
    publish(mode, [*heads, "Matches"], rows, write)
    yield Figure(f"pooled, {mode}: wrong fixes", ours.wrong_percent, "%", at_most=0.1)


def windows(restarted: Scores, write: bool) -> Iterator[Figure]:
    """Liu's second test: the windows that fix, and those of them whose first fix is right."""
    rows = []
    for name in filter(restarted.__contains__, _LEAST_WINDOWS):
        score = restarted[name]
        every = score.windows(_LIU_WINDOW_S)
        fixing = [at for at in every if score.fixed[at].any()]
        firsts = [at[score.fixed[at]][0] for at in fixing]
        waits_s = [score.time_s[first] - score.time_s[at[0]] for first, at in zip(firsts, fixing, strict=True)]
        fixed, right = percent(len(fixing), len(every)), percent(int(score.right[firsts].sum()), len(fixing))
        clean = percent(sum(not score.wrong[at].any() for at in fixing), len(fixing))
        rows.append([name, str(len(every)), f"{fixed:.1f}", f"{right:.1f}", f"{clean:.1f}", f"{np.mean(waits_s):.0f}"])
        yield Figure(f"{name}: windows that fix", fixed, "%", at_least=_LEAST_WINDOWS[name])
        yield Figure(f"{name}: of those, with a right first fix", right, "%", at_least=99)
    heads = ["Set", "Windows", "Fixed, %", "First fix right, %", "Every fix right, %", "Mean wait, s"]
    publish("windows", heads, rows, write)


def main(words: Sequence[str] | None = None) -> int:
    """Print the tables, then the figures that have targets. Returns 1 if one is missed."""
    args = arguments(argparse.ArgumentParser(description=__doc__), words)
    found = for_each_set(measure, args.sets, args.jobs)
    plain = {name: both[0] for name, both in found.items()}
    restarted = {name: both[1] for name, both in found.items() if both[1]}
    figures = [*fixes(plain, "run", args.write), *fixes(restarted, "restart", args.write)]
    return print_figures([*figures, *windows(restarted, args.write)])


if __name__ == "__main__":
    sys.exit(main())
