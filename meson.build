project('dmdd', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'werror=true', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DDMDD_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments('-Wshadow', '-Wvla', '-Wstrict-prototypes', '-Wmissing-prototypes',
                             '-Wformat=2', '-Wundef', '-Wwrite-strings', '-Wno-format-truncation'),
  language: 'c')

if get_option('fuzzers')
  add_project_arguments('-fsanitize=fuzzer-no-link', '-fno-sanitize-recover=all', '-fprofile-instr-generate',
                        '-fcoverage-mapping', language: 'c')
  add_project_link_arguments('-fprofile-instr-generate', language: 'c')
endif

root = include_directories('.')
threads = dependency('threads')
libm = cc.find_library('m')

subdir('proto')
subdir('lib')
subdir('backends')
subdir('daemon')
subdir('clients')
subdir('config')
subdir('systemd')
subdir('docs')

executable('dmdd', 'daemon/main.c', dependencies: daemon_dep, install: true, install_dir: get_option('sbindir'))
executable('dmdctl', dependencies: dmdctl_dep, install: true)

if get_option('tests')
  subdir('tests')
endif
