/* A small library that reads lines such as: name = "value" */
#include <stddef.h>

typedef void settings_callback(const char* name, const char* value);

/* Returns how many settings there were, or -1 after a syntax error. */
int settings_parse(const char* text, size_t size, settings_callback* callback);
