# How the scene moved across a camera's picture between two images. Published for every image.

# The stamp and optical frame of the later image.
std_msgs/Header header
# The stamp of the earlier image. Equal to the header's when there is none.
builtin_interfaces/Time previous_stamp
uint32 image_width
uint32 image_height

# Whether the fields below hold anything. False for a first image, and when the motion cannot be told.
bool measured

# With c the centre of the image, what was at pixel p is now at c + zoom * rotation(turn) * (p - c) + shift.
# Pixels, x to the right and y down.
float64[2] shift
# Radians, clockwise on the screen.
float64 turn
# Above 1 when the scene grows.
float64 zoom
# Of (shift x, shift y, turn, zoom), row-major.
float64[16] covariance
