# A marker in one camera's image.

# The stamp and optical frame of that image.
std_msgs/Header header
string eye
uint32 image_width
uint32 image_height

# x and y of the marker's own top-left, top-right, bottom-right and bottom-left corner.
# Pixel (0, 0) is the centre of the top-left pixel.
float64[8] corners
