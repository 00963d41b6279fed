# The simulator waits for each frame's results, so no frame may be lost on the way.
/**/tracker:
  ros__parameters:
    input:
      reliable: true

/**/console:
  ros__parameters:
    open_browser: true

/**/simulator:
  ros__parameters:
    moored: true  # or the starfish would drift out of view while a newcomer reads the page
    vehicle:
      model: von_benzon
    fish:
      every: 15.0

/**/markers:
  ros__parameters:
    size: 0.08  # of those on the simulator's panel
    input:
      reliable: true
