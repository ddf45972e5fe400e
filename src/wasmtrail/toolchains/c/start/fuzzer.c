/* The main function of a libFuzzer target. OWN_MAIN calls the program's, if it has one too. */
#include <stdlib.h>
#include <wasmtrail.h>

WASMTRAIL_IMPORT("fuzz_length") size_t wasmtrail_fuzz_length(void);
WASMTRAIL_IMPORT("fuzz_data") void wasmtrail_fuzz_data(void* address, size_t length);
WASMTRAIL_IMPORT("fuzz_runs_main") int wasmtrail_fuzz_runs_main(void);

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);
__attribute__((weak)) int LLVMFuzzerInitialize(int* count, char*** arguments);

/* What libc's _start calls. */
int __main_void(void) {
#ifdef OWN_MAIN
  int OWN_MAIN(void);
  if (wasmtrail_fuzz_runs_main()) return OWN_MAIN();
#endif
  static char name[] = "fuzzer";
  static char* only_the_name[] = {name, NULL};
  int count = 1;
  char** arguments = only_the_name;
  if (LLVMFuzzerInitialize) LLVMFuzzerInitialize(&count, &arguments);

  /* A block of exactly this size, so that reading one byte too many is a finding. */
  size_t size = wasmtrail_fuzz_length();
  uint8_t* data = malloc(size);
  wasmtrail_fuzz_data(data, size);
  LLVMFuzzerTestOneInput(data, size);
  free(data);
  return 0;
}
