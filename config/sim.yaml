# The simulator waits for each frame's results, so no frame may be lost on the way.
/**/tracker:
  ros__parameters:
    input:
      reliable: true

/**/console:
  ros__parameters:
    open_browser: true
    max_delay: 2.0  # seconds; the browser shares this computer with the simulator
    patience: 5.0

/**/supervisor:
  ros__parameters:
    simulated_watchdogs: true

/**/simulator:
  ros__parameters:
    moored: true  # or the starfish would drift out of view while a newcomer reads the page
    seed: 5  # a reef whose starfish is plain to see, in the middle
    start_range: 1.5
    wait_for:
      mission: true
    vehicle:
      model: von_benzon
    fish:
      every: 15.0

/**/markers:
  ros__parameters:
    size: 0.08  # of those on the simulator's panel
    input:
      reliable: true
