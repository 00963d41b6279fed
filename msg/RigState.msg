# How the tracker sees the cameras. Latched, and published again whenever it changes.

# The stamp of the pair that showed the drift; zero before any has.
std_msgs/Header header

# Whether the pixels of a TargetTrack are those of rectified images.
bool rectified

# How the right camera has turned since calibration, in radians: about the baseline, about its optical axis, and
# towards the left camera. Ranges, markers and the right camera's frame in TF allow for these.
float64 pitch
float64 roll
float64 vergence
# The standard deviation of a vergence that the pictures cannot show. It is in a TargetRange's covariance.
float64 vergence_sigma

# The points that showed the turn. With none, the turn is that of earlier pictures.
uint32 tie_points
# Their distance from their epipolar curves, in pixels.
float64 residual
# Why there were none, or why the turn is in doubt; for people.
string problem
