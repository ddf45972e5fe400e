/* Read before each source of an SV-COMP task. There, calling reach_error is the failure whatever
 * its body does, and abort only ends the run. */
#ifdef __cplusplus
extern "C" void reach_error() __attribute__((weak));
extern "C" void __VERIFIER_error() __attribute__((weak));
#else
#pragma weak reach_error
#pragma weak __VERIFIER_error
#endif
#pragma redefine_extname abort wasmtrail_silent_abort
