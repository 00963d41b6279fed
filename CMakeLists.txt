cmake_minimum_required(VERSION 3.16)
project(uvms_vision)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# ament_python_install_package would clash with the package generated above, so the sources join that one.
# Its top __init__.py is empty, and ours is installed over it.
ament_get_python_install_dir(python_dir)
file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_NAME}/*)
list(FILTER sources EXCLUDE REGEX "/__pycache__$")
foreach(source ${sources})
  if(IS_DIRECTORY "${source}")
    install(DIRECTORY "${source}" DESTINATION "${python_dir}/${PROJECT_NAME}" PATTERN __pycache__ EXCLUDE)
  else()
    install(FILES "${source}" DESTINATION "${python_dir}/${PROJECT_NAME}")
  endif()
endforeach()
install(DIRECTORY config/rigs msg DESTINATION "${python_dir}/${PROJECT_NAME}/shipped")

function(install_program name module destination)
  configure_file(tools/program.py.in "programs/${name}" @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/${name}" DESTINATION "${destination}")
endfunction()

# Each module of nodes/ that has a main is a program.
file(GLOB modules CONFIGURE_DEPENDS ${PROJECT_NAME}/nodes/*.py)
foreach(module ${modules})
  file(STRINGS "${module}" main REGEX "^def main")
  if(main)
    get_filename_component(node "${module}" NAME_WE)
    install_program(${node} nodes.${node} lib/${PROJECT_NAME})
  endif()
endforeach()
install_program(uvms-vision cli.main bin)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})

if(BUILD_TESTING)
  # The tests that need nothing beyond rosdep's packages. `make test-all` runs them all.
  find_package(ament_cmake_pytest REQUIRED)
  foreach(part optics head mission nodes/test_installed.py nodes/test_range_and_tf.py nodes/test_supervisor_node.py)
    get_filename_component(name "${part}" NAME_WE)
    ament_add_pytest_test(${name} "test/${part}" WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" TIMEOUT 600)
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
