# A camera's picture is the same as before, but for noise. Sent for each such frame. The scene may be at rest, or
# the camera frozen: the supervisor tells which, by how the vehicle has moved meanwhile.
# It goes on pictures/still; and on pictures/identical too if the latest frames have not even noise between them,
# as only those of a frozen camera do.

# The stamp of the frame.
std_msgs/Header header
# "left" or "right".
string eye
# The stamp of the first frame that showed this picture.
builtin_interfaces/Time since
