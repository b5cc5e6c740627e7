if libusb.found()
  executable('dlpc900-images', 'dlpc900_images.c', greedy_encoder, dependencies: backends_dep)
endif
