# The operator's choice of a target, or its release.

# The stamp of the image that the box was drawn on. Zero means the newest image.
std_msgs/Header header

# The camera of that image: "left" or "right". Empty means "left".
string eye
Box box

# Let the target go. The other fields are then ignored.
bool release
