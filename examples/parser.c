/* Reads one record from standard input: "WT", a type, a length, and that many bytes.
 *
 *     wasmtrail explore parser.c --sym-stdin 8
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { HEADER_SIZE = 4, MAX_NAME = 4 };

static char* parse_name(const unsigned char* payload, size_t length) {
  if (length > MAX_NAME) return NULL;
  char* name = malloc(MAX_NAME);
  for (size_t i = 0; i < length; i++) name[i] = payload[i];
  name[length] = '\0'; /* The bug: the longest name leaves no room for this. */
  return name;
}

static int parse_record(const unsigned char* record, size_t size) {
  if (size < HEADER_SIZE || memcmp(record, "WT", 2) != 0) return -1;
  size_t length = record[3];
  if (length > size - HEADER_SIZE) return -1;
  const unsigned char* payload = record + HEADER_SIZE;

  switch (record[2]) {
    case 'N': {
      char* name = parse_name(payload, length);
      if (!name) return -1;
      printf("name: %s\n", name);
      free(name);
      return 0;
    }
    case 'V':
      if (length != 2) return -1;
      printf("version: %d.%d\n", payload[0], payload[1]);
      return 0;
    default:
      return -1;
  }
}

int main(void) {
  unsigned char record[64];
  size_t size = fread(record, 1, sizeof record, stdin);
  if (parse_record(record, size) != 0) {
    fputs("malformed record\n", stderr);
    return 1;
  }
  return 0;
}
