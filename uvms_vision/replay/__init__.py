"""Runs recordings through the same core as the nodes, with no ROS."""

from uvms_vision.replay.job import Job, MarkerSearch, TopicChoice
from uvms_vision.replay.run import replay

__all__ = ["Job", "MarkerSearch", "TopicChoice", "replay"]
