# The range that one camera gives to a target of unknown size. It is not in metres, but in widths of the target.
# Published just before the TargetRange of the same stamp, whose status is BEARING_ONLY and which holds the ray.
std_msgs/Header header
uint32 target_id

float64 range
float64 range_sigma
