# Whether the vehicle would obey cmd_vel. A bridge to an autopilot publishes it on every change, and at 10 Hz or more.
# Once the supervisor has heard one, autonomy needs them.
std_msgs/Header header

uint8 NOT_READY=0
uint8 READY=1
# The pilot is driving by a way that does not pass through the supervisor.
uint8 PILOT_DRIVES=2
# Treat any value but READY, known or not, as "it would not".
uint8 status
# Why not, for people.
string reason

# The autopilot's name for its mode. Empty if it is not known.
string mode
bool armed
