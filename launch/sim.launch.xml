<?xml version="1.0"?>
<!-- The vehicle's nodes, with the simulator in place of the sea. -->
<launch>
  <arg name="rig" default="paper_head" description="A rig file, or paper_head, flat_stereo or dome_mono"/>
  <arg name="namespace" default="/" description="Moves every topic but /clock, /tf, /tf_static and /diagnostics"/>
  <arg name="use_sim_time" default="true" description="Take the time from the simulator's /clock"/>
  <arg name="params" default="$(find-pkg-share uvms_vision)/config/sim.yaml" description="A parameter file"/>
  <arg name="seed" default="0" description="Picks the reef, the start and the current"/>
  <arg name="console" default="true" description="Serve the operator's page"/>
  <arg name="rviz" default="false" description="Open RViz"/>
  <arg name="markers" default="false" description="Show a panel of markers, and find them"/>
  <arg name="head_command" default="array" description="The type of head/commands: array or trajectory"/>

  <group>
    <include file="$(dirname)/vehicle.launch.xml">
      <arg name="rig" value="$(var rig)"/>
    </include>
  </group>

  <!-- Like a camera's driver, the simulator sends raw images, which the tether's profile would slow. -->
  <include file="$(dirname)/dds.launch.xml">
    <arg name="tether" value="false"/>
  </include>
  <node pkg="uvms_vision" exec="simulator" namespace="$(var namespace)" output="screen">
    <param from="$(var params)"/>
    <param name="rig" value="$(var rig)"/>
    <param name="seed" value="$(var seed)"/>
    <param name="panel.shown" value="$(var markers)"/>
    <param name="wait_for.markers" value="$(var markers)"/>
    <param name="head_command" value="$(var head_command)"/>
  </node>
</launch>
