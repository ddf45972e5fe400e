/* An AVL tree of SIZE distinct inputs, checked for order and balance as it is freed. */
#include <stdlib.h>

#include "../harness.h"

typedef struct Node {
  int key, height;
  struct Node* children[2];
} Node;

static int height(const Node* node) { return node ? node->height : 0; }

static int excess(const Node* node, int side) {
  return height(node->children[side]) - height(node->children[!side]);
}

static Node* measured(Node* node) {
  node->height = 1 + height(node->children[excess(node, 1) > 0]);
  return node;
}

static Node* lift(Node* node, int side) {
  Node* child = node->children[side];
  node->children[side] = child->children[!side];
  child->children[!side] = measured(node);
  return measured(child);
}

static Node* insert(Node* node, int key) {
  if (!node) {
    node = malloc(sizeof *node);
    *node = (Node){key, 1, {0, 0}};
    return node;
  }
  int side = 0;
  if (key > node->key) side = 1;
  Node* child = node->children[side] = insert(node->children[side], key);
  if (excess(node, side) < 2) return measured(node);
  if (excess(child, side) < 0) node->children[side] = lift(child, !side);
  return lift(node, side);
}

static int* drain(Node* node, int* keys) {
  if (!node) return keys;
  wasmtrail_assert(abs(excess(node, 0)) < 2);
  keys = drain(node->children[0], keys);
  *keys = node->key;
  keys = drain(node->children[1], keys + 1);
  free(node);
  return keys;
}

int main(void) {
  int keys[SIZE];
  Node* root = 0;
  add_distinct_keys(keys, 0, SIZE);
  for (int i = 0; i < SIZE; i++) root = insert(root, keys[i]);
  wasmtrail_assert(drain(root, keys) == keys + SIZE);
  for (int i = 1; i < SIZE; i++) wasmtrail_assert(keys[i - 1] < keys[i]);
}
