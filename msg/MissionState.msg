# Who has control of the vehicle, and why. Published for every TargetRange, on every change, and at a steady
# rate besides: silence means that the supervisor is gone.
std_msgs/Header header

# The pilot drives, and aims the head.
uint8 TELEOPERATION=0
# The pilot drives, and the head follows the target.
uint8 TRACKING=1
# The vehicle flies to the stand-off.
uint8 APPROACH=2
# The vehicle keeps the stand-off.
uint8 HOLD=3
# It has kept within tolerance for the set time, on fresh and precise ranges: the arm may work. The target is in
# TF at range_stamp, as the frame that `marker` names, or else as `target`.
uint8 READY=4
# The emergency stop is latched.
uint8 STOPPED=5
# The latest frame gave no good range, and the vehicle flies on its estimate for a moment. The arm must wait.
uint8 COASTING=6
uint8 mode
# The vehicle moves by itself. Test this, not the mode's number: modes may be added.
bool autonomous

uint8 STARTED=0
uint8 HANDED_OVER=1
uint8 TAKEN_BACK=2
uint8 STICK_MOVED=3
uint8 EMERGENCY_STOP=4
uint8 STOP_CLEARED=5
uint8 OPERATOR_SILENT=6
uint8 TARGET_LOST=7
uint8 TARGET_CHANGED=8
uint8 NO_RANGE=9
uint8 JOINTS_STALE=10
uint8 TOO_NEAR=11
uint8 SHUT_DOWN=12
uint8 NO_PROGRESS=13
uint8 VIEW_FROZEN=14
uint8 VEHICLE_NOT_READY=15
uint8 ATTITUDE_STALE=16
# mission/done was called: the work on the target that target_id or marker names is finished.
uint8 DONE=17
# The vehicle was driven and did not give way: it may be touching the seabed, the surface or an obstacle.
uint8 CONTACT=18
# The attitude is implausible, or does not fit what the cameras see.
uint8 ATTITUDE_WRONG=19
# The last event that gave or took control. It stays until the next. Causes may be added.
uint8 cause
# The cause in words, for people.
string reason

# Why a hand-over would be refused now, for people. Empty if it would be accepted.
string hand_over_refusal
# A heartbeat, command or joystick message came within the time-out.
bool operator_present

# Of the latest TargetRange, or sight of the marker, that the supervisor has taken in; zero before the first.
builtin_interfaces/Time range_stamp
uint32 target_id
# The name of the marker or board that is the target. Empty if the target is what the tracker follows.
string marker

# In metres. The error is from the place to hold, and zero unless autonomous.
float64 stand_off
float64 min_range
float64 position_error

# What was last sent on cmd_vel.
geometry_msgs/Twist command
# How fast the operator turns the head, upwards and to the right, in rad/s. While both are zero the head is
# free to follow its target.
float64 tilt_rate
float64 pan_rate
