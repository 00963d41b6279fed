# A camera's picture is the same as before, but for noise. Sent for each such frame. The scene may be at rest, or
# the camera frozen: the supervisor tells which, by how the vehicle has moved meanwhile.

# The stamp of the frame. frame_id is "identical" if the latest frames have not even noise between them, as only
# those of a frozen camera do; otherwise it is empty.
std_msgs/Header header
# "left" or "right".
string eye
# The stamp of the first frame that showed this picture.
builtin_interfaces/Time since
