proto_sources = custom_target('dmdd.pb-c',
  input: 'dmdd.proto',
  output: ['dmdd.pb-c.c', 'dmdd.pb-c.h'],
  command: [find_program('protoc-c'), '--proto_path=@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@', '@INPUT@'])

protobuf_c = dependency('libprotobuf-c')

proto_dep = declare_dependency(
  link_with: static_library('proto', proto_sources, dependencies: protobuf_c,
                            gnu_symbol_visibility: 'hidden', override_options: ['warning_level=1']),
  sources: proto_sources[1],
  include_directories: root,
  dependencies: protobuf_c)
