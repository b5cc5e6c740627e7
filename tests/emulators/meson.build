dlpc900_emulator = static_library('dlpc900-emulator',
  'dlpc900/console.c',
  'dlpc900/decoder.c',
  'dlpc900/emulator.c',
  'dlpc900/patterns.c',
  'dlpc900/reads.c',
  'dlpc900/sequencer.c',
  'dlpc900/writes.c',
  include_directories: root)

executable('dlpc900-testbed', 'testbed.c', 'usbfs.c', link_with: dlpc900_emulator, include_directories: root,
           dependencies: dependency('umockdev-1.0', include_type: 'system'))

executable('dlpc900-gadget', 'gadget.c', link_with: dlpc900_emulator, include_directories: root)
