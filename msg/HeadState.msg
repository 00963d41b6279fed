# What the head is doing. Published for every TargetTrack, with its stamp.
std_msgs/Header header

# The joints are not known, so nothing is commanded.
uint8 WAITING=0
# No target: the cameras are together and parallel.
uint8 PARKED=1
# Centring the target while the slide opens.
uint8 OPENING=2
# Centring the target at the working baseline.
uint8 MEASURING=3
# The target is not tracked, so the head keeps still.
uint8 HOLDING=4
# Only one eye has the target, so the slide closes until the other finds it.
uint8 CLOSING=5
# The operator aims the head.
uint8 MANUAL=6
# A joint does not follow its command: it is jammed, or its encoder is frozen. There are no ranges.
uint8 STALLED=7
# A joint has stood away from its command for half of stall.time. Ranges are withheld until it moves.
uint8 STICKING=8
# The joints do not follow, because no controller listens. Their readings still give ranges.
uint8 UNHEARD=9
uint8 phase

# In radians and metres. Both lists are empty while waiting.
string[] joint_names
float64[] positions
float64[] commands
