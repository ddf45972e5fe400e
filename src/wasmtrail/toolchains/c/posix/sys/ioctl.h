#pragma GCC system_header
#include_next <sys/ioctl.h>

#ifndef WASMTRAIL_SYS_IOCTL_H
#define WASMTRAIL_SYS_IOCTL_H
#include <sys/cdefs.h>

/* It fails, as it does where a descriptor is no terminal. */
#define TIOCGWINSZ 0x5413
#define __NEED_struct_winsize
#include <bits/alltypes.h>
#ifndef __DEFINED_struct_winsize
#define __DEFINED_struct_winsize
struct winsize {
  unsigned short ws_row, ws_col, ws_xpixel, ws_ypixel;
};
#endif
#endif
