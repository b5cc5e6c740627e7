cmocka = dependency('cmocka')

if get_option('dlpc900').allowed()
  subdir('emulators')
endif
subdir('fuzz')
if get_option('fuzzers')
  subdir_done()
endif

subdir('emulators/dlpc410')
subdir('unit')
subdir('bench')
subdir('soak')

executable('library_cases', 'system/library_cases.c', dependencies: [cmocka, dmdclient_dep, threads])
