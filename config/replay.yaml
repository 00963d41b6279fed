# At a desk every frame counts, and delay does not. Long queues ride out a busy moment.
/**/tracker:
  ros__parameters:
    input:
      queue: 60
    history: 5.0
