<?xml version="1.0"?>
<!-- The simulator with a scripted pilot, who boxes the starfish and flies to it. Ctrl-C ends it afterwards. -->
<launch>
  <arg name="params" default="$(find-pkg-share uvms_vision)/config/demo.yaml" description="A parameter file"/>

  <include file="$(dirname)/sim.launch.xml"/>

  <node pkg="uvms_vision" exec="demo" namespace="$(var namespace)" output="screen">
    <param from="$(var params)"/>
    <param name="rig" value="$(var rig)"/>
  </node>
</launch>
