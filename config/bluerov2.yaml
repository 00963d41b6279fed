# The defaults of bluerov2.launch.xml, under your own file. docs/reference.md lists every setting.
/**/ardusub:
  ros__parameters:
    station:
      hand_over_button: -1  # the n of a BTNn_FUNCTION that is Disabled or Custom

/**/video:
  ros__parameters:
    delay: 0.13  # seconds from exposure to arrival

/**/supervisor:
  ros__parameters:
    require_bridge: true
    approach:
      stand_off: 0.8  # metres, from the dome
      min_range: 0.4  # metres
      look_down: 0.5  # radians below level; 0 for a target on a wall
