backend_sources = files('registry.c', 'site_command.c', 'sim/integral.c', 'sim/panel.c', 'sim/probe.c', 'sim/sim.c',
                        'sim/timeline.c', 'sim/trace.c')
backend_dependencies = [lib_dep, threads]
backend_flags = []

libusb = dependency('libusb-1.0', required: get_option('dlpc900'))
if libusb.found()
  subdir('usb')
  subdir('dlpc900')
endif

if get_option('fpga').allowed()
  subdir('fpga')
endif

backends_dep = declare_dependency(
  link_with: static_library('backends', backend_sources, dependencies: backend_dependencies,
                            c_args: backend_flags),
  dependencies: backend_dependencies)
