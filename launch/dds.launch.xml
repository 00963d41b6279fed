<?xml version="1.0"?>
<!-- Included by the others: sets up DDS for the nodes that follow. A Fast DDS profile of your own is kept. -->
<launch>
  <arg name="tether" default="false" description="Use the profile for a lossy tether"/>
  <arg name="localhost_only" default="false" description="Stay on this computer, whatever your own DDS settings say"/>

  <!-- Fast DDS changed its name in Kilted. -->
  <let name="dds" value="$(eval &quot;'fastrtps' if '$(env ROS_DISTRO kilted)'[:1] in 'hij' else 'fastdds'&quot;)"/>
  <let name="dds_variable" value="$(eval &quot;'$(var dds)'.upper()&quot;)_DEFAULT_PROFILES_FILE"/>
  <let name="on_humble" value="$(eval &quot;'$(env ROS_DISTRO kilted)' == 'humble'&quot;)"/>

  <group scoped="false" if="$(var localhost_only)">
    <set_env name="ROS_AUTOMATIC_DISCOVERY_RANGE" value="LOCALHOST"/>
    <set_env name="ROS_LOCALHOST_ONLY" value="1" if="$(var on_humble)"/>
    <unset_env name="ROS_STATIC_PEERS"/>
    <unset_env name="ROS_DISCOVERY_SERVER"/>
    <unset_env name="FASTDDS_DEFAULT_PROFILES_FILE"/>
    <unset_env name="FASTRTPS_DEFAULT_PROFILES_FILE"/>
  </group>

  <let name="dds_profile" value="fastdds.xml"/>
  <let name="dds_profile" value="tether_$(var dds).xml" if="$(var tether)"/>
  <let name="dds_profile" value="localhost_fastdds.xml" if="$(var localhost_only)"/>
  <let name="dds_profile" value="localhost_fastdds.xml"
       if="$(eval &quot;$(var on_humble) and '$(env ROS_LOCALHOST_ONLY 0)' == '1'&quot;)"/>
  <set_env name="$(var dds_variable)" value="$(find-pkg-share uvms_vision)/config/$(var dds_profile)"
           if="$(eval &quot;r'$(env $(var dds_variable) uvms_vision/config/fastdds.xml)'.endswith('uvms_vision/config/fastdds.xml')&quot;)"/>
  <set_env name="OPENBLAS_NUM_THREADS" value="1"/>
</launch>
