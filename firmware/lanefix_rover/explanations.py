"""The words for each reason code. A board loads them only when asked."""

# One line for each code: number, name, cause and remedy. Long strings cost the least heap, but each needs a gap.
_TABLES = ("""
0|ok|Nothing is wrong.|Nothing.
1|too few satellites|Too few pseudoranges agree on a position.|Give the antenna a clear sky, and check its cable.
2|no ephemeris|The orbit has not been received, or is out of date.|Wait a minute, turn on RXM-SFRBX, or give --nav.
3|no corrections|No base observations have arrived.|Check the link, and that the base sends MSM4 to MSM7 or 1004.
4|corrections too old|The nearest base epoch is too far in time.|Check the link to the base.
5|no base position|The base has not said where it is.|Make it send message 1005, or set its position.
6|base position wrong|The base's pseudoranges put it over 50 m from its stated place.|Correct the base's position.
7|no common signals|Rover and base share too few satellites or bands.|Turn on the same systems and bands at both.
8|too few phases|Too few carrier phases are unbroken at both ends.|Move away from obstructions.
9|converging|The ambiguities are not yet precise enough.|Wait. More satellites and a nearer base make it quicker.
""", """
10|integers disagree|Other integers fit almost as well as the best.|Wait, or move away from trees and walls.
11|weak geometry|Even with every integer, the position would be poor.|Wait for more satellites, or find more sky.
12|partial fix too weak|The integers that are certain do not pin the position.|Wait for the others.
13|residuals too large|No integers fit the phases.|Look for multipath or a wrong base position, or use a nearer base.
14|base too far|The base is over 500 km away.|Choose a nearer base.
15|protection level too large|Noise, or a fault that could not be seen, might spoil the fix.|Find more sky.
16|corrections ageing|The last base epoch is too old to vouch for centimetres.|Check the link to the base.
17|base moved|The base's signals now come from another place.|Give its new position, or put its antenna back.
18|direction unknown|The antenna is offset, and the vehicle's direction is in doubt.|Drive on, or see to the heading.
""", """
20|below mask|The satellite is under the elevation mask.|Nothing.
21|weak signal|The signal is under the C/N0 mask.|Lower the mask: weak signals already count for little.
22|unhealthy|The satellite's operator has marked it unusable.|Nothing.
23|not at base|The base does not send this band of this satellite.|Turn the band on at the base.
24|spare signal|Two signals of this satellite are already in use, or this kind is never used.|Nothing.
25|no free channel|Stronger satellites fill every channel.|Nothing.
26|system off|The system is turned off in the settings.|Turn it on.
27|no phase|One end has a pseudorange but no carrier phase.|Nothing, unless it lasts: then the signal is too weak.
28|half cycle|The phase may be half a cycle off, so it is not fixed.|Wait a few seconds.
29|code outlier|The pseudorange disagrees with the others.|Move away from reflecting surfaces.
30|phase outlier|The phase has drifted from its ambiguity.|Move away from trees and reflecting surfaces.
31|bias unknown|The phase fits no integer, or GLONASS's bias is not known, so it is used but not fixed.|Nothing.
32|group biased|All pseudoranges of this kind are hundreds of metres off.|Update the receiver's firmware.
""", """
40|lock lost|The rover's receiver lost lock on the signal.|Move away from obstructions and interference.
41|base lock lost|The base's receiver lost lock on the signal.|Give the base a clearer sky.
42|slip detected|The phase jumped, by an amount that is not certain.|Move away from obstructions and interference.
43|slip repaired|The phase was interrupted, and its whole cycles were recovered.|Nothing.
44|signal changed|The slot now follows another signal, or none.|Nothing.
45|signal lost|The phase was missing for too long.|Move away from obstructions.
46|base changed|The base's number or position changed.|Nothing, if you or the network meant it.
47|restarted|A restart was asked for.|Nothing.
48|time jump|Time went back, or over two minutes passed without an epoch.|Check the link to the receiver.
49|filter reset|No integers fitted for long, or the arithmetic broke down.|If it repeats, check the base's position.
50|slip not attributed|A phase jumped, and too few satellites were left to tell which.|Find more sky.
""", """
60|no second epoch|The second receiver has no epoch near this one.|Check its wires, its antenna and its rate.
61|antennas share too little|The two receivers share too few satellites.|Give both a clear sky and the same bands.
62|distance disagrees|The phases put the antennas at another distance.|Measure it again, or leave it out.
63|antennas too close|Seen from above, the antennas are under 0.2 m apart.|Mount them further apart.
64|epochs apart|The two receivers measure at instants too far apart.|Give both the same rate, and turn on Doppler.
""")  # fmt: skip


def explain(code: int) -> tuple[str, str, str]:
    """A reason's short name, its cause, and what to do about it."""
    for table in _TABLES:
        at = table.find("\n%d|" % code)
        if at >= 0:
            _, name, cause, remedy = table[at + 1 : table.find("\n", at + 1)].split("|")
            return name, cause, remedy
    return "reason %d" % code, "A later release made this code.", "Update Lanefix."
