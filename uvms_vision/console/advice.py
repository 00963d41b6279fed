"""What the pilot can do about each fault. The causes come as words, from other nodes."""

import re

_ADVICE = {
    "state the target's size|calibrate it|come nearer|box (it|the target) again|select again|; set ": "",
    # The operator
    "emergency stop is latched": "Centre the sticks, and clear the stop",
    "stick is off centre|stick at the station": "Let go of the sticks",
    "operator|did not hear the vehicle": "Keep this page in view, and check the link",
    # The autopilot
    "a leak|inside the vehicle|reports a failsafe": "Bring the vehicle up by hand",
    "disarmed": "Arm it at the station",
    "ALT_HOLD": "Choose Depth Hold at the station",
    "input hold|roll and pitch": "Switch that off at the station",
    "FS_|SYSID": "Set that parameter at the station",
    "two stations": "Turn one station's joystick off",
    "one of the stations": "Move a stick at the station that you fly from",
    "station": "Check that the station is running, with its joystick on",
    "autopilot": "Check the tether, and the MAVLink endpoint",
    "bridge": "Check that the ardusub node is running",
    # The other nodes, and the sensors
    "without a rig": "Start it again with one",
    "clocks agree": "Synchronise the computers' clocks",
    "camera or the tracker is silent": "See in Health which has stopped, and start it again",
    "head's node": "Start the head node again",
    "does not follow its command": "Check the head's servos and their controller",
    "reading of the vehicle's attitude": "Check the IMU, or hand over again to fly without it",
    "attitude": "Check how the IMU is mounted in TF",
    "joint": "Check the head's driver",
    "has not moved": "Check the cameras, and the tether",
    "picture is frozen|no image with this stamp": "Check that camera",
    "calibrat|lens|housing|rectified|have turned": "Check the rig file",
    # The flight
    "at the surface": "Choose a deeper target, or a smaller approach.look_down",
    "resting on|touching": "Back away, and come from another side",
    "current too strong|held back": "Come from downstream, and check the tether",
    "nearer than the minimum": "Back away",
    # The target
    "not metric|bearing": "Type the target's width",
    "too far|too uncertain|standard deviation": "Come nearer, or box the target again",
    "not in view": "Bring it back into view",
    "target|range|match|ray|eye": "Keep the target in view, and box it again if this lasts",
}
"""The first pattern that is found counts. An empty text is for a cause that holds its own advice."""


def explained(cause: str) -> str:
    """A cause in a sentence, and then what to do."""
    cause = cause.removeprefix("no range: ").removeprefix("no fresh range: ")
    advice = next((text for pattern, text in _ADVICE.items() if re.search(pattern, cause)), "See Health")
    return " ".join(map(sentence, filter(None, (cause, advice)))) if cause else ""


def sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:]}{'' if text.endswith('?') else '.'}"
