/* These replace a task's own definitions, which are made weak before linking. */
#include <wasmtrail.h>

void reach_error(void) { wasmtrail_fail("reach_error() was called"); }
void __VERIFIER_error(void) { wasmtrail_fail("__VERIFIER_error() was called"); }
