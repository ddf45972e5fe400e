/* The tags with which C++ exceptions and longjmp are thrown. Only assembly can define one. */
#define TAG(name) __asm__(".globl " #name "\n.tagtype " #name " i32\n" #name ":");

TAG(__cpp_exception)
TAG(__c_longjmp)

int wasmtrail_is_jumping;

/* The linker puts the `__wrap_` functions in between. */
void __real___wasm_longjmp(void* buffer, int value);
void __wrap___wasm_longjmp(void* buffer, int value) {
  wasmtrail_is_jumping = 1;
  __real___wasm_longjmp(buffer, value);
}

/* A function with a setjmp calls this when a longjmp reaches it. */
__attribute__((weak)) void wasmtrail_landed(void);
unsigned __real___wasm_setjmp_test(void* buffer, void* call);
unsigned __wrap___wasm_setjmp_test(void* buffer, void* call) {
  wasmtrail_is_jumping = 0;
  if (wasmtrail_landed) wasmtrail_landed();
  return __real___wasm_setjmp_test(buffer, call);
}
