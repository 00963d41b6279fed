# What `make arm` adds to demo.yaml.
/**/demo:
  ros__parameters:
    arm: true
    picture: out/arm.png

/**/tracker:
  ros__parameters:
    measure_surface: true

/**/supervisor:
  ros__parameters:
    approach:
      square:
        to: all
