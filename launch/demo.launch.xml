<?xml version="1.0"?>
<!-- The simulator with a scripted operator, who boxes the starfish and hands over. Ctrl-C ends it afterwards. -->
<launch>
  <arg name="defaults" default="$(find-pkg-share uvms_vision)/config/demo.yaml" description="The shipped settings, which params goes on top of"/>
  <arg name="params" default="$(var defaults)" description="A parameter file"/>
  <arg name="console" default="false" description="Serve the operator's page"/>

  <include file="$(find-pkg-share uvms_vision)/launch/sim.launch.xml"/>

  <node pkg="uvms_vision" exec="demo" namespace="$(var namespace)" output="screen">
    <param from="$(var params)"/>
    <param name="launch.defaults" value="$(var defaults)" type="str"/>
  </node>
</launch>
