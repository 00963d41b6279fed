# For bluerov2.launch.xml. docs/reference.md lists every setting.
/**/ardusub:
  ros__parameters:
    station:
      joystick: required     # none, to pilot from our console alone
      hand_over_button: -1   # a joystick button that has no function on the vehicle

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
