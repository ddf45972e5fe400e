/* Inserts, finds and deletes ORDERED ascending and UNORDERED other keys in a B-tree. */
#include "harness.h"

enum { DEGREE = 4, FULL = 2 * DEGREE - 1, KEYS = ORDERED + UNORDERED };

typedef struct Node {
  int count;
  int keys[FULL];
  struct Node* children[FULL + 1]; /* All null in a leaf. */
} Node;

static Node pool[KEYS + 1];
static int nodes_used = 1;
static Node* root = pool;

static int is_leaf(const Node* node) { return !node->children[0]; }

/* The index of the first key that is not below `key`. */
static int position(const Node* node, int key) {
  int at = 0;
  while (at < node->count && node->keys[at] < key) at++;
  return at;
}

/* `side` is 0 if the child goes, or is taken from, before the key, and 1 if after it. */
static void put(Node* node, int at, int key, Node* child, int side) {
  for (int i = node->count; i > at; i--) node->keys[i] = node->keys[i - 1];
  for (int i = node->count + 1; i > at + side; i--) node->children[i] = node->children[i - 1];
  node->keys[at] = key;
  node->children[at + side] = child;
  node->count++;
}

static int take(Node* node, int at, int side) {
  int key = node->keys[at];
  node->count--;
  for (int i = at; i < node->count; i++) node->keys[i] = node->keys[i + 1];
  for (int i = at + side; i <= node->count; i++) node->children[i] = node->children[i + 1];
  return key;
}

static void split(Node* parent, int at) {
  Node *left = parent->children[at], *right = &pool[nodes_used++];
  left->count = right->count = DEGREE - 1;
  for (int i = 0; i < DEGREE - 1; i++) right->keys[i] = left->keys[DEGREE + i];
  for (int i = 0; i < DEGREE; i++) right->children[i] = left->children[DEGREE + i];
  put(parent, at, left->keys[DEGREE - 1], right, 1);
}

static void merge(Node* parent, int at) {
  Node *left = parent->children[at], *right = parent->children[at + 1];
  put(left, left->count, take(parent, at, 1), right->children[0], 1);
  for (int i = 0; i < right->count; i++)
    put(left, left->count, right->keys[i], right->children[i + 1], 1);
  if (parent == root && !parent->count) root = left;
}

static void insert(int key) {
  if (root->count == FULL) {
    Node* above = &pool[nodes_used++];
    above->children[0] = root;
    split(root = above, 0);
  }
  Node* node = root;
  while (!is_leaf(node)) {
    int at = position(node, key);
    if (node->children[at]->count == FULL) {
      split(node, at);
      if (node->keys[at] < key) at++;
    }
    node = node->children[at];
  }
  put(node, position(node, key), key, 0, 1);
}

static int contains(int key) {
  for (const Node* node = root; node;) {
    int at = position(node, key);
    if (at < node->count && node->keys[at] == key) return 1;
    node = node->children[at];
  }
  return 0;
}

/* Gives a child a key to spare, and returns the node that now has its keys. */
static Node* enlarge(Node* parent, int at) {
  Node* child = parent->children[at];
  if (child->count >= DEGREE) return child;
  Node* left = at > 0 ? parent->children[at - 1] : 0;
  Node* right = at < parent->count ? parent->children[at + 1] : 0;
  if (left && left->count >= DEGREE) {
    put(child, 0, parent->keys[at - 1], left->children[left->count], 0);
    parent->keys[at - 1] = take(left, left->count - 1, 1);
  } else if (right && right->count >= DEGREE) {
    put(child, child->count, parent->keys[at], right->children[0], 1);
    parent->keys[at] = take(right, 0, 0);
  } else if (right) {
    merge(parent, at);
  } else {
    merge(parent, at - 1);
    return left;
  }
  return child;
}

static int take_extreme(Node* node, int greatest) {
  while (!is_leaf(node)) node = enlarge(node, greatest ? node->count : 0);
  return take(node, greatest ? node->count - 1 : 0, 1);
}

static void erase(Node* node, int key) {
  int at = position(node, key);
  if (at == node->count || node->keys[at] != key) {
    if (!is_leaf(node)) erase(enlarge(node, at), key);
  } else if (is_leaf(node)) {
    take(node, at, 1);
  } else if (node->children[at]->count >= DEGREE) {
    node->keys[at] = take_extreme(node->children[at], 1);
  } else if (node->children[at + 1]->count >= DEGREE) {
    node->keys[at] = take_extreme(node->children[at + 1], 0);
  } else {
    merge(node, at);
    erase(node->children[at], key);
  }
}

int main(void) {
  int keys[KEYS];
  for (int i = 0; i < ORDERED; i++) {
    keys[i] = wasmtrail_i32();
    if (i) wasmtrail_assume(keys[i - 1] < keys[i]);
  }
  add_distinct_keys(keys, ORDERED, UNORDERED);

  for (int i = 0; i < KEYS; i++) insert(keys[i]);
  for (int i = 0; i < KEYS; i++) wasmtrail_assert(contains(keys[i]));
  for (int i = 0; i < KEYS; i++) {
    erase(root, keys[i]);
    wasmtrail_assert(!contains(keys[i]));
  }
  wasmtrail_assert(root->count == 0);
}
