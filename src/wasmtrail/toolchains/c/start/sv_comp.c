/* These replace a task's own definitions, which sv_comp.h makes weak. */
#include <wasmtrail.h>

void reach_error(void) { wasmtrail_fail("reach_error() was called"); }
void __VERIFIER_error(void) { wasmtrail_fail("__VERIFIER_error() was called"); }
