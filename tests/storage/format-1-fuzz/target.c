int LLVMFuzzerTestOneInput(const unsigned char *data, unsigned long size) {
  if (size > 0 && data[0] == 'a')
    if (size > 1 && data[1] == 'b')
      return data[2] == 'c'; // Past the buffer if it has two bytes.
  return 0;
}
