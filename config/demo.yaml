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

# The watchdogs go by real time, of which a slow machine needs more. Never fly with these values.
/**/supervisor:
  ros__parameters:
    timeout:
      operator: 60.0
      range: 60.0
      joints: 60.0
