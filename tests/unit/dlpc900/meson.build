greedy_encoder = files('greedy.c')
dlpc900_fixture = static_library('dlpc900-fixture', 'fixture.c', 'pictures.c', greedy_encoder,
                                 dependencies: [cmocka, backends_dep])

foreach name : ['board', 'codec', 'emulator', 'loading', 'runs']
  executable('test_' + name, 'test_' + name + '.c', link_with: [dlpc900_fixture, dlpc900_emulator],
             dependencies: [cmocka, backends_dep])
endforeach
