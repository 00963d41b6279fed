<?xml version="1.0"?>
<!-- Included by the others, before their nodes. -->
<launch>
  <!-- Ends the launch if the file cannot be read. launch_ros would only warn, and start the nodes on their defaults. -->
  <let name="params_is_readable" value="$(eval &quot;open(r'''$(var params)''').close() is None&quot;)"/>

  <!-- A launch that is killed signals no child, and would leave a supervisor driving. So the nodes watch it. -->
  <set_env name="UVMS_LAUNCH_PID" value="$(eval &quot;__import__('os').getpid()&quot;)"/>
</launch>
