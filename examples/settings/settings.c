#include "settings.h"

#include <ctype.h>
#include <string.h>

enum { MAX_NAME = 15, MAX_VALUE = 23 };

struct reader {
  const char *at, *end;
};

static int takes(struct reader* reader, const char* word) {
  size_t length = strlen(word);
  if ((size_t)(reader->end - reader->at) < length || memcmp(reader->at, word, length)) return 0;
  reader->at += length;
  return 1;
}

static void skip_blanks(struct reader* reader) {
  while (reader->at < reader->end && isspace((unsigned char)*reader->at)) reader->at++;
}

static int read_name(struct reader* reader, char* name) {
  size_t length = 0;
  while (reader->at < reader->end && isalnum((unsigned char)*reader->at) && length < MAX_NAME)
    name[length++] = *reader->at++;
  name[length] = '\0';
  return length > 0;
}

static int read_value(struct reader* reader, char* value) {
  size_t length = 0;
  if (!takes(reader, "\"")) return 0;
  while (!takes(reader, "\"")) {
    if (reader->at == reader->end || length >= MAX_VALUE) return 0;
    if (takes(reader, "${HOME}")) {
      memcpy(value + length, "/home/someone", 13); /* The bug: only one byte is known to fit. */
      length += 13;
    } else {
      value[length++] = *reader->at++;
    }
  }
  value[length] = '\0';
  return 1;
}

int settings_parse(const char* text, size_t size, settings_callback* callback) {
  struct reader reader = {text, text + size};
  char name[MAX_NAME + 1], value[MAX_VALUE + 1];
  int count = 0;
  for (; skip_blanks(&reader), reader.at < reader.end; count++) {
    if (!read_name(&reader, name)) return -1;
    skip_blanks(&reader);
    if (!takes(&reader, "=")) return -1;
    skip_blanks(&reader);
    if (!read_value(&reader, value)) return -1;
    if (callback) callback(name, value);
  }
  return count;
}
