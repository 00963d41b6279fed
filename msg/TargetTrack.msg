# Where the target is in the images. Published for every frame, with or without a target.

# The stamp and optical frame of the leading image: the one that the target was boxed in.
std_msgs/Header header

# Changes with every selection, so that a new target is not taken for the old one.
uint32 target_id

uint8 IDLE=0
uint8 TRACKING=1
uint8 UNCERTAIN=2
uint8 LOST=3
uint8 state

# From 0 to 1.
float64 confidence
# In the leading image. The best guess, even when lost.
Box box

# One for each image of this frame, the leading one first.
TargetView[] views
string[] joint_names

# Of the views' pixels (x0, y0, x1, y1), row-major, in square pixels. Empty unless the views were matched.
# A rig of one camera gives one number instead, if it has measured the box's width: that width's variance.
float64[] pixel_covariance
# Why there are none, for people.
string mismatch
