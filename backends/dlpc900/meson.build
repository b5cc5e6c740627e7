backend_sources += files(
  'board.c',
  'codec.c',
  'commands.c',
  'dlpc900.c',
  'edges.c',
  'grouping.c',
  'health.c',
  'loader.c',
  'options.c',
  'planner.c',
  'run.c',
  'scan.c',
  'settings.c',
  'streaming.c',
  'table.c',
)
backend_flags += '-DWITH_DLPC900'
