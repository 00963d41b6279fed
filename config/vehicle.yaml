# The settings that most vehicles change, at their defaults. docs/reference.md lists them all.
/**/tracker:
  ros__parameters:
    input:
      transport: auto  # compressed, if the cameras are on another computer
    sync:
      max_skew: 0.012  # seconds; half a frame period for cameras with no common trigger

/**/head:
  ros__parameters:
    baseline: 0.38   # metres
    park_tilt: -0.6  # radians; negative is down
