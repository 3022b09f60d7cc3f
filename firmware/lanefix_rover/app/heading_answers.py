"""What `status` and `why` say of the heading."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.app.second_receiver import SecondReceiver
    from lanefix_rover.solution import Solution


def heading_status(second: "SecondReceiver", solution: "Solution | None", now_ms: int) -> "Iterator[str]":
    """Lines of `status`."""
    if solution and solution.heading_deg is not None:
        yield "heading: %.2f degrees, sigma %.2f" % (solution.heading_deg, solution.heading_sigma_deg or 0.0)
        yield "pitch: %.2f degrees, sigma %.2f" % (solution.pitch_deg or 0.0, solution.pitch_sigma_deg or 0.0)
    else:
        yield "heading: none"
    distance, given = second.engine.baseline.distance, second.applied["antenna_distance_m"]
    rule = "learned as" if isinstance(given, str) else "set to"
    known = (
        "%s %.3f m" % (rule, distance.known_m) if distance.known_m else "being learned" if given else "free to change"
    )
    yield "antenna distance: %s%s" % ("%.3f m, " % distance.measured_m if distance.measured_m else "", known)
    yield "second receiver: " + (second.receiver.trouble(now_ms) or second.receiver.status)


def why_no_heading(second: "SecondReceiver", solution: "Solution | None", now_ms: int) -> "Iterator[str]":
    """Lines of `why`."""
    from lanefix_rover.explanations import explain

    trouble = second.receiver.trouble(now_ms)
    if trouble:
        yield "No heading: at the second antenna, " + trouble
    elif solution and solution.heading_reason:
        name, cause, remedy = explain(solution.heading_reason)
        yield "No heading (%s): %s" % (name, cause)
        yield remedy
    elif solution:
        yield "The heading is proved."
    if second.late or second.inlet.overruns:
        yield "The second receiver was late for %d epochs, with %d overruns." % (second.late, second.inlet.overruns)
