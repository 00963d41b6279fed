"""One module a node, and what they share. Nothing else in the package imports rclpy."""
