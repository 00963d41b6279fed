# The markers and boards in view. Published for every frame, even when there are none.

# The first image's stamp, and the rig's optical frame (x right, y down, z forward).
std_msgs/Header header
Marker[] markers
