/* A parser that allocates, and has no bug: nested lists of words and numbers become a tree. */
#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_DEPTH = 32 };

struct node {
  struct node *first, *next;
  char* word;
  unsigned number;
};

static const uint8_t *at, *end;

static struct node* parse(int depth) {
  while (at < end && isspace(*at)) at++;
  if (at == end || *at == ')' || depth > MOST_DEPTH) return NULL;
  struct node* node = calloc(1, sizeof *node);
  if (*at == '(') {
    at++;
    for (struct node** last = &node->first; (*last = parse(depth + 1));) last = &(*last)->next;
    at += at < end;
  } else if (isdigit(*at)) {
    while (at < end && isdigit(*at)) node->number = node->number * 10 + (*at++ - '0');
  } else {
    const uint8_t* start = at++;
    while (at < end && isalnum(*at)) at++;
    node->word = memcpy(calloc(at - start + 1, 1), start, at - start);
  }
  return node;
}

static unsigned release(struct node* node) {
  unsigned total = 0;
  for (struct node* next; node; node = next) {
    total += node->number + release(node->first) + (node->word ? strlen(node->word) : 0);
    next = node->next;
    free(node->word);
    free(node);
  }
  return total;
}

volatile unsigned result;

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  at = data, end = data + size;
  for (struct node* tree; (tree = parse(0));) result = release(tree);
  return 0;
}
