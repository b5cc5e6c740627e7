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

dlpc350_emulator = static_library('dlpc350-emulator',
  'dlpc350/commands.c',
  'dlpc350/console.c',
  'dlpc350/emulator.c',
  'dlpc350/sequencer.c',
  include_directories: root)

executable('dlpc350-testbed', 'testbed.c', 'usbfs.c', link_with: dlpc350_emulator, include_directories: root,
           dependencies: dependency('umockdev-1.0', include_type: 'system'))

# It is loaded before a sanitizer's own library, so it cannot use one.
shared_module('graphics-card', 'drm/objects.c', 'drm/scanout.c', include_directories: root,
              dependencies: [dependency('libdrm', include_type: 'system'), threads],
              override_options: ['b_sanitize=none'])
