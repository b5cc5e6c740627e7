backend_sources += files(
  'cache.c',
  'card.c',
  'encode.c',
  'feed.c',
  'fpga.c',
  'load.c',
  'options.c',
  'uploader.c',
  'xdma.c',
)
backend_flags += '-DWITH_FPGA'
