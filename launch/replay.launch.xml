<?xml version="1.0"?>
<!-- The vehicle's nodes on a recording. Neither the head nor the vehicle is commanded. -->
<launch>
  <arg name="rig" description="A rig file, a stereo calibration or camera_info; or paper_head, flat_stereo or dome_mono"/>
  <arg name="bag" default="" description="A bag to play; leave it out to run 'ros2 bag play' yourself"/>
  <arg name="images" default="image_raw" description="The cameras' topics under left/ and right/, such as image_rect"/>
  <arg name="rate" default="1.0" description="How fast to play it"/>
  <arg name="namespace" default="/" description="The namespace of the bag's topics"/>
  <arg name="use_sim_time" default="true" description="Take the time from the player's /clock"/>
  <arg name="defaults" default="$(find-pkg-share uvms_vision)/config/replay.yaml" description="The shipped settings, which params goes on top of"/>
  <arg name="params" default="$(var defaults)" description="A parameter file"/>
  <arg name="rviz" default="false" description="Open RViz"/>
  <arg name="console" default="false" description="Serve the operator's page"/>
  <arg name="markers" default="false" description="Find markers and their poses"/>
  <arg name="surface" default="" description="Measure the target's width and normal, for an arm. Left out: as the file says, or false"/>
  <arg name="flow" default="false" description="Measure the optical flow"/>
  <arg name="current" default="false" description="Measure the water's velocity from marine snow"/>
  <arg name="respawn" default="true" description="Start a node again if it dies"/>
  <arg name="localhost_only" default="true" description="Stay on this computer, or a real vehicle would take the bag for its sensors"/>

  <include file="$(dirname)/vehicle.launch.xml">
    <arg name="rig" value="$(var rig)"/>
    <arg name="head_command" value="none"/>
    <arg name="supervisor" value="false"/>
  </include>

  <!-- Only the inputs are played, so that recorded results do not mix with new ones. Humble's player takes no regex. -->
  <let name="in" value="$(eval &quot;('/' + '$(var namespace)'.strip('/')).rstrip('/')&quot;)"/>
  <executable cmd="ros2 bag play $(var bag) --clock --delay 5 --rate $(var rate) --topics
                   $(var in)/left/$(var images) $(var in)/left/$(var images)/compressed $(var in)/left/camera_info
                   $(var in)/right/$(var images) $(var in)/right/$(var images)/compressed $(var in)/right/camera_info
                   $(var in)/joint_states $(var in)/target/selection"
              output="screen" if="$(eval &quot;len(r'''$(var bag)''') > 0&quot;)"/>
</launch>
