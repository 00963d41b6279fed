# The target's width, a point on its surface and the normal there. Published a few times a second.
# No field is ever NaN: those that are not known are zero.

# The image's stamp, which is that of a TargetRange, and the rig's optical frame.
std_msgs/Header header
uint32 target_id

uint8 NO_RANGE=0
uint8 OK=1
# The point and the width are known, but not the normal.
uint8 NO_NORMAL=2
# Treat any other value as NO_RANGE.
uint8 status
# The status in words, for people.
string reason

# The point that was boxed, as in TargetRange. Metres; the covariance is row-major, in square metres.
geometry_msgs/Point point
float64[9] point_covariance

# From left to right across the line of sight, as it was seen when boxed, in metres; and its standard deviation.
float64 width
float64 width_sigma

# A unit vector out of the surface: that of the plane which fits a patch around the point.
geometry_msgs/Vector3 normal
# The root-mean-square angle by which it is off, in radians.
float64 normal_sigma
