/* Programs repeat glibc's declaration of __assert_fail, whose line is unsigned. */
#pragma GCC system_header
#define __assert_fail __assert_fail_of_musl
#include_next <assert.h>
#undef __assert_fail
#include <sys/cdefs.h>

__BEGIN_DECLS
__attribute__((noreturn)) void __assert_fail(const char*, const char*, unsigned, const char*);
__END_DECLS
