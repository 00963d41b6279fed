# One camera's part of a TargetTrack.

# The stamp and optical frame of this camera's image.
std_msgs/Header header
string eye
uint32 image_width
uint32 image_height

# The head's joints at this image's stamp, in the order of TargetTrack.joint_names.
# Empty for a fixed rig, and when they are not known.
float64[] joint_positions

# Whether the fields below hold anything.
bool has_target
Box box
# The measured point of the target. Pixel (0, 0) is the centre of the top-left pixel.
float64[2] pixel
# From 0 to 1: the tracker's confidence in the leading view, the match's correlation in another.
float64 confidence
