# What a console repeats, 10 times a second or more, so that no stop and no stick depends on an answer.
# It is no sign of the operator: a console sends operator/heartbeat too.

# Drawn at random when the console starts.
uint64 console_id

# The sticks, as on operator/cmd_vel and operator/head_vel. Off centre they end autonomy. They drive only while
# heartbeats come, and only if they have been centred since this topic last fell silent.
geometry_msgs/Twist velocity
geometry_msgs/Twist aim

# Each is true from the pilot's order until the service of the same name has answered.
bool stop
bool take_back
# The console does not hear the vehicle, so nobody watches over autonomy.
bool blind
