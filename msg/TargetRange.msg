# Where the target is in space, or why that is not known. Published for every TargetTrack.
# No field is ever NaN: those that are not known are zero.

# The image's stamp, and the rig's optical frame (x right, y down, z forward).
std_msgs/Header header
uint32 target_id

uint8 NO_TARGET=0
uint8 OK=1
uint8 NOT_TRACKING=2
uint8 BEARING_ONLY=3
uint8 NO_JOINTS=4
uint8 NO_CALIBRATION=5
uint8 NO_MATCH=6
uint8 RAY_BLOCKED=7
uint8 RAYS_DIVERGE=8
uint8 TOO_UNCERTAIN=9
# The box is tracked, but the point that was boxed cannot be recognised in it.
uint8 UNCONFIRMED=10
# Treat any value but OK, known or not, as "no range".
uint8 status
# The status in words, for people.
string reason

# These five need status OK. Metres; the covariance is row-major, in square metres.
geometry_msgs/Point position
float64[9] covariance
# From the rig's origin, with its standard deviation.
float64 range
float64 range_sigma
# What the same pixels give when refraction is ignored. For comparison only.
float64 uncorrected_range

# The leading camera's ray to the target, in the water. A tracked target has one even with no range.
# The direction is a unit vector, or zero.
geometry_msgs/Point ray_origin
geometry_msgs/Vector3 ray_direction

# Between the lenses, in metres.
float64 baseline
