# The scripted dive. The simulator waits for every node on every frame, so each run gives the same figures.
/**:
  ros__parameters:
    rig: paper_head

/**/simulator:
  ros__parameters:
    stamped_cmd_vel: true
    wait_for:
      cmd_vel: true
      patience: 60.0

/**/tracker:
  ros__parameters:
    input:
      reliable: true
