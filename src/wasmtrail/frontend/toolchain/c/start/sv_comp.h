/* Read before each source of an SV-COMP task. There, calling reach_error is the failure whatever
 * its body does, and abort only ends the run. */
#pragma weak reach_error
#pragma weak __VERIFIER_error
#pragma redefine_extname abort wasmtrail_silent_abort
