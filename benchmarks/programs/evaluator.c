/* Parses EXPRESSION, evaluates it at a symbolic x, and forks on BITS bits of the value. */
#include "harness.h"

typedef struct Node {
  char symbol; /* An operator, a digit or x. */
  struct Node *left, *right;
} Node;

static const char text[] = EXPRESSION;
static const char* cursor = text;
static Node pool[sizeof text];
static int nodes_used;

static Node* make(char symbol, Node* left, Node* right) {
  pool[nodes_used] = (Node){symbol, left, right};
  return &pool[nodes_used++];
}

static Node* parse_sum(void);

static Node* parse_atom(void) {
  char symbol = *cursor++;
  if (symbol != '(') return make(symbol, 0, 0);
  Node* inner = parse_sum();
  wasmtrail_assert(*cursor++ == ')');
  return inner;
}

static Node* parse_product(void) {
  Node* node = parse_atom();
  while (*cursor == '*') {
    cursor++;
    node = make('*', node, parse_atom());
  }
  return node;
}

static Node* parse_sum(void) {
  Node* node = parse_product();
  while (*cursor == '+' || *cursor == '-') {
    char symbol = *cursor++;
    node = make(symbol, node, parse_product());
  }
  return node;
}

static uint32_t evaluate(const Node* node, uint32_t x) {
  switch (node->symbol) {
    case '+': return evaluate(node->left, x) + evaluate(node->right, x);
    case '-': return evaluate(node->left, x) - evaluate(node->right, x);
    case '*': return evaluate(node->left, x) * evaluate(node->right, x);
    case 'x': return x;
    default: return node->symbol - '0';
  }
}

int main(void) {
  uint32_t x = wasmtrail_named_i32("x");
  Node* tree = parse_sum();
  wasmtrail_assert(!*cursor);
  fork_on_low_bits(evaluate(tree, x), BITS);
}
