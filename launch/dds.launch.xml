<?xml version="1.0"?>
<!-- Included by the others: sets Fast DDS's profile for the nodes that follow. One of your own is kept. -->
<launch>
  <arg name="tether" default="false" description="Use the profile for a lossy tether"/>

  <!-- Fast DDS changed its name in Kilted. -->
  <let name="dds" value="$(eval &quot;'fastrtps' if '$(env ROS_DISTRO kilted)'[:1] in 'hij' else 'fastdds'&quot;)"/>
  <let name="dds_variable" value="$(eval &quot;'$(var dds)'.upper()&quot;)_DEFAULT_PROFILES_FILE"/>
  <let name="dds_profile" value="fastdds.xml"/>
  <let name="dds_profile" value="tether_$(var dds).xml" if="$(var tether)"/>
  <set_env name="$(var dds_variable)" value="$(find-pkg-share uvms_vision)/config/$(var dds_profile)"
           if="$(eval &quot;r'$(env $(var dds_variable) uvms_vision/config/fastdds.xml)'.endswith('uvms_vision/config/fastdds.xml')&quot;)"/>
  <set_env name="OPENBLAS_NUM_THREADS" value="1"/>
</launch>
