#include "cases.h"

struct node { struct node* next; };
static char* slots[2];
static struct node* buckets[4];
static struct __attribute__((packed, aligned(8))) { char tag; char* pointer; } packed;

APART static struct node* chain(struct node* next) {
  struct node* node = malloc(sizeof *node); // memory-leak
  node->next = next;
  return node;
}

static void run(int which, unsigned x) {
  char* block;
  struct node* node;
  switch (which) {
    case 0: slots[x % 2] = malloc(3); break;
    case 1: slots[0] = (char*)malloc(8) + 4; break;
    case 2: block = malloc(4); hidden(&block); exit(0);
    case 3: hidden(malloc(4)); _Exit(0);
    case 4: block = hidden(malloc(4)); if (x != 7) free(block); break; // memory-leak
    case 5: slots[0] = strdup("a"); // memory-leak
            slots[x % 2] = 0; break;
    case 6: node = chain(chain(0)); slots[0] = (char*)node; if (x == 7) free(node), slots[0] = 0; break;
    case 7: node = malloc(sizeof *node); node->next = node; hidden(node); break; // memory-leak
    case 8: free(realloc(malloc(x + 1), 300)); break;
    case 9: slots[0] = (char*)malloc(200) + x; break; // memory-leak
    case 10: slots[0] = (char*)malloc(x + 1) + 3; break; // memory-leak
    case 11: slots[0] = (char*)malloc(256) + x; break;
    case 12: packed.pointer = malloc(1); // memory-leak
             memset(&packed, 0, x % 2 * sizeof packed); break;
    case 13: for (int n = 0; n < 6; n++) { node = malloc(sizeof *node); node->next = buckets[x >> n & 3]; buckets[x >> n & 3] = node; } break;
  }
}
