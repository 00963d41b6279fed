"""Between the core's values and the fields of ROS messages, with no ROS."""
