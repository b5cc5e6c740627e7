dlpc410_model = static_library('dlpc410-model', 'cycles.c', 'dlpc410.c')
