# The scripted dive. The simulator waits for every node on every frame, so each run gives the same figures.
/**/simulator:
  ros__parameters:
    vehicle:
      model: von_benzon
    fish:
      every: 6.0
    wait_for:
      mission: true
      pilot: true
      patience: 60.0

/**/tracker:
  ros__parameters:
    input:
      reliable: true

/**/supervisor:
  ros__parameters:
    simulated_watchdogs: true
