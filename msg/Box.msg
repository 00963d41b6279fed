# A rectangle in an image, in pixels, from its top-left corner.
float64 x
float64 y
float64 width
float64 height
