# Source this from bash or zsh for a shell with ROS 2 and the built package:  . tools/env.sh
_uvms_root=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")/.." && pwd)
_uvms_venv=$_uvms_root/.venv${UVMS_STACK:+-$UVMS_STACK}
_uvms_install=$_uvms_venv/ws/install

[ -f "$_uvms_venv/ros" ] || "$_uvms_root/tools/setup.sh" || return

. "$_uvms_venv/bin/activate"
if [ "$(cat "$_uvms_venv/ros")" = wheels ]; then
  export AMENT_PREFIX_PATH=$_uvms_venv CMAKE_PREFIX_PATH=$_uvms_venv
  export ROS_VERSION=2 ROS_PYTHON_VERSION=3
  # A desk's simulator must not be heard by a vehicle on the same network.
  export ROS_AUTOMATIC_DISCOVERY_RANGE=${ROS_AUTOMATIC_DISCOVERY_RANGE:-LOCALHOST}
fi
if [ -f "$_uvms_install/local_setup.sh" ]; then
  COLCON_CURRENT_PREFIX=$_uvms_install
  . "$_uvms_install/local_setup.sh"
  unset COLCON_CURRENT_PREFIX
fi
# The checkout comes first, so that an edit takes effect without a build.
export PYTHONPATH=$_uvms_root${PYTHONPATH:+:$PYTHONPATH}
_uvms_profile=$_uvms_install/share/uvms_vision/config/fastdds.xml
[ "${ROS_DISTRO:-}${ROS_LOCALHOST_ONLY:-}" != humble1 ] || _uvms_profile=${_uvms_profile%/*}/localhost_fastdds.xml
# Fast DDS changed this variable's name in Kilted.
case ${ROS_DISTRO:-${UVMS_STACK:-kilted}} in
  humble | iron | jazzy) export FASTRTPS_DEFAULT_PROFILES_FILE=${FASTRTPS_DEFAULT_PROFILES_FILE:-$_uvms_profile} ;;
  *) export FASTDDS_DEFAULT_PROFILES_FILE=${FASTDDS_DEFAULT_PROFILES_FILE:-$_uvms_profile} ;;
esac
unset _uvms_profile _uvms_root _uvms_venv _uvms_install
