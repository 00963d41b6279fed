# How the water moves past the rig, measured from marine snow, or why that is not known.
# Published on water/velocity for every pair of images. No field is ever NaN: those that are not known are zero.

# The latest image's stamp, and the rig's optical frame (x right, y down, z forward).
std_msgs/Header header

uint8 TOO_FEW_PARTICLES=0
uint8 OK=1
uint8 NO_STEREO=2
uint8 NO_JOINTS=3
uint8 NO_CALIBRATION=4
# Treat any value but OK, known or not, as "no velocity".
uint8 status
# The status in words, for people.
string reason

# These three need status OK. Where the water goes, relative to the rig and at its origin, in metres a second.
# It is the current while the vehicle holds station, and zero while the vehicle drifts with the water.
geometry_msgs/Vector3 velocity
# Row-major, in square metres per square second.
float64[9] covariance
# The velocity is the mean over this many seconds, which end at the stamp.
float64 interval

# How many particles were followed in that time, whatever the status.
uint32 particles
