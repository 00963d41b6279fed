# A marker, or a board of several. No field is ever NaN: those that are not known are zero.

int32 BOARD=-1
# The number in the dictionary, 0 for a plain rectangle, or BOARD.
int32 id
# Its TF frame, before any frame prefix.
string name
# The name of the board that gives this marker its pose, if any.
string board
# Another marker in view has the same id, so neither is in TF.
bool duplicate

# Of the black border's outer edge, in metres. Zero for a board.
float64 width
float64 height

# One for each image that shows the marker. Empty for a board.
MarkerView[] views

uint8 NO_SIZE=0
uint8 OK=1
uint8 NO_CALIBRATION=2
uint8 NO_JOINTS=3
uint8 RAY_BLOCKED=4
uint8 POOR_FIT=5
# Treat any value but OK, known or not, as "no pose". The fields after reason need status OK.
uint8 status
# The status in words, for people.
string reason

# The origin is the marker's middle; x points right, y up and z out of its face.
geometry_msgs/PoseWithCovariance pose
# The root-mean-square distance of the edges from the fitted marker, in pixels.
float64 residual

# A flat marker fits two poses, which lean opposite ways. This is the less likely one; it equals pose if only one fits.
geometry_msgs/Pose alternative
# The lean may be the opposite one. The position holds either way. If the two poses are also over 10 degrees
# apart, the marker is not in TF.
bool ambiguous
