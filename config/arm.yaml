# What `make arm` adds to demo.yaml.
/**/demo:
  ros__parameters:
    arm: true
    picture: out/arm.png

/**/surface:
  ros__parameters:
    reliable: true

/**/supervisor:
  ros__parameters:
    approach:
      square:
        to: all
