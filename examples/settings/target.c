#include <stdint.h>

#include "settings.h"

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  settings_parse((const char*)data, size, NULL);
  return 0;
}
